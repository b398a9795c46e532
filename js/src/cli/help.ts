export const HELP = `Looks after the sessions in a store.

Usage:
  edgesession list STORE                     Lists the sessions
  edgesession show STORE SESSION             Shows one session and its values
  edgesession purge STORE                    Removes the expired sessions
  edgesession reseal STORE                   Encrypts every session with the first key
  edgesession migrate FROM_STORE TO_STORE    Copies the live sessions; their cookies keep working
  edgesession compose GUEST.wasm -o APP.wasm Plugs the sessions and a store into a WASI component

A STORE is a DSN, and then its arguments as Name=value. Put perl: before the DSN of a store that Perl's
CGI::Session writes.
  'driver:file' Directory=/var/lib/shop/sessions
  'driver:redis' DataSource=redis://localhost
  'perl:driver:mysql;serializer:storable' DataSource=dbi:mysql:shop User=shop
Add hashIds=false, abandonAfter=TIME, timeout=TIME or unencrypted=CHOICE where the application sets those options.
An encrypted store needs its keys, with commas between, in EDGESESSION_ENCRYPTION_KEYS; for migrate, in
EDGESESSION_FROM_ENCRYPTION_KEYS and EDGESESSION_TO_ENCRYPTION_KEYS.

A SESSION is 8 or more digits of a handle from list, or an id, or - to read either from standard input.
A TIME is seconds, or a number with one of s m h d w M y.

Options:
  --older-than TIME   purge: also removes sessions that have surely been idle for this long
  --touch TIME        purge: the application's touch option, if it sets one. Stored times lag by that much
  --dry-run           purge, reseal, migrate: says what would happen, and changes nothing
  --json              Writes JSON, one object a line
  --show-ids          Writes session ids where the store has them. An id is a login: mind your logs
  --quiet             Writes no progress
  --password TEXT     The store's password. Safer in EDGESESSION_PASSWORD, which other users cannot see
  --from-password TEXT, --to-password TEXT
                      The same for migrate: EDGESESSION_FROM_PASSWORD and EDGESESSION_TO_PASSWORD
  --store NAME        compose: files (the default), keyvalue-draft, keyvalue-draft2, or a .wasm file of your own
  --help, --version

Exit codes: 0 done, 1 failed, 2 wrong usage, 3 done but for the records named on standard error.`;
