// What becomes of values on their way between Perl and us.

import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, test } from "node:test";
import { SERIALIZERS, shared } from "./judge.mjs";

const SEEDS = 150;
const PIECES = [
  ..."'\"\\$@{}|;\0\r\n\t\x1a\x7f aé\xff0",
  "\\'",
  "@{[ die ]}",
  "$D",
  "'.die.'",
  '".die."',
  "\n__END__\n",
  "\\x{41}",
];
const WIDE = ["ż", "€", "\u{1f600}", "\ufeff", "\u2028", "\uffff"];

function seeded(seed) {
  let state = seed;
  return (bound) => {
    state = (state * 48271) % 2147483647;
    return state % bound;
  };
}

/** Numbers and their text compare equal, as in Perl. */
function loosely(value) {
  if (value === null) return null;
  if (Array.isArray(value)) return value.map(loosely);
  if (typeof value === "object") return Object.fromEntries(Object.entries(value).map(([k, v]) => [k, loosely(v)]));
  return /^-?\d[\d.e+-]*$/.test(value) ? Number(value) : value;
}

for (const serializer of SERIALIZERS) {
  describe(serializer, () => {
    const { sessions, perl, change, errors, args } = shared(`serializer:${serializer}`);
    const isWide = serializer !== "freezethaw";
    const described = (id) => perl("describe(parameters(load($input)))", id);
    const pathOf = (id) => join(args.Directory, `cgisess_${id}`);

    for (const order of serializer === "storable" ? ["native", "network"] : [""]) {
      test(`random structures go from Perl to us to Perl unchanged ${order}`, async () => {
        for (let seed = 1; seed <= SEEDS; seed++) {
          const [id, plain, before] = await perl(
            `no warnings;
            local *CGI::Session::Serialize::storable::freeze =
              $input->[2] ? sub { Storable::nfreeze($_[1]) } : CGI::Session::Serialize::storable->can('freeze');
            my $id = stored(%{ Structures::parameters($input->[0], $input->[1]) });
            my $read = parameters(load($id));
            my $described = describe(parameters(load($id)));
            [$id, Structures::plain($read), $described]`,
            [seed, +isWide, +(order === "network")],
          );
          const [firstByte] = readFileSync(pathOf(id));
          if (order) assert.equal(firstByte, order === "native" ? 4 : 5);
          const session = await change(id, (session) => {
            assert.deepEqual(loosely(session.get("p1")), loosely(plain.p1), `seed ${seed}`);
            session.set("p2", session.get("p2"));
            session.set("added", 1);
          });
          await change(id, (again) => again.clear("added"));
          for (const name of ["p2", "p3", "p4"]) assert.deepEqual(loosely(session.get(name)), loosely(plain[name]));
          assert.equal(readFileSync(pathOf(id))[0], firstByte);
          assert.equal(await described(id), before, `seed ${seed}`);
        }
        assert.deepEqual(errors, []);
      });
    }

    test("random strings reach Perl as the same strings, as values, keys and names", async () => {
      const random = seeded(7);
      const pieces = isWide ? [...PIECES, ...WIDE] : PIECES;
      const anyCharacter = () => String.fromCodePoint(random(isWide ? 0xd800 : 256));
      const text = () =>
        Array.from({ length: random(8) }, () => pieces[random(pieces.length + 5)] ?? anyCharacter()).join("");
      for (let round = 0; round < 20; round++) {
        const values = Object.fromEntries(
          Array.from({ length: 30 }, () => [`k${text()}`, [text(), { [text()]: text() }]]),
        );
        const session = await sessions.open();
        session.param(values);
        await session.flush();
        assert.deepEqual(await perl("parameters(load($input))", session.id), values);
        const again = await sessions.load(session.id);
        for (const [name, value] of Object.entries(values)) assert.deepEqual(again.get(name), value);
      }
    });

    test("our types come back after Perl has used and rewritten them", async () => {
      const values = {
        numbers: [0, -1, 200, 2 ** 31, -(2 ** 53) + 1, 0.1 + 0.2, 1e300, 5e-324, -0, Number.NaN, -Infinity],
        mixed: { yes: true, no: false, none: null, zip: "12345", bond: "007", empty: "", list: [], object: {} },
        bytes: new Uint8Array([0, 39, 92, 200, 255]),
        big: 2n ** 70n,
      };
      const session = await sessions.open();
      session.param(values);
      await session.flush();
      const code = `my $s = load($input); my $mixed = $s->param('mixed');
        [$mixed->{zip} + 1, $mixed->{yes} && !$mixed->{no} ? 1 : 0, unpack('H*', $s->param('bytes')), "@{$s->param('numbers')}[1, 2]"]`;
      assert.deepEqual(await perl(code, session.id), [12346, 1, "00275cc8ff", "-1 200"]);
      const again = await sessions.load(session.id);
      for (const [name, value] of Object.entries(values)) assert.deepEqual(again.get(name), value);

      await perl(
        "my $s = load($input); $s->param(numbers => [7, 'seven', '007'], big => 'huge'); $s->flush",
        session.id,
      );
      await again.reload();
      assert.deepEqual([again.get("numbers"), again.get("big")], [[7, "seven", "007"], "huge"]);
    });

    test("what Perl cannot hold is refused at set, naming the key", async () => {
      const session = await sessions.open();
      for (const value of [new Date(), [new Map()], { a: new Set() }, ...(isWide ? [] : ["ż", { ż: 1 }])]) {
        assert.throws(() => session.set("odd", value), { code: "invalid", message: /"odd".*Perl/ });
      }
      if (!isWide) assert.throws(() => session.set("ż", 1), { code: "invalid" });
      assert.throws(() => session.set("large", "x".repeat(1 << 20)), { code: "limit" });
      assert.deepEqual(session.keys(), []);
      session.set("large", "x".repeat(900_000));
      await session.flush();
      assert.equal(await perl("length load($input)->param('large')", session.id), 900_000);
    });

    test("changing part of a value keeps the classes and the sharing of the rest", async () => {
      const id = await perl(`my $maker = bless { name => 'acme' }, 'Maker';
        stored(maker => $maker, url => bless(\\(my $url = '/a'), 'URI'), cart => bless [
          bless({ sku => 'gift' }, 'Coupon'), bless({ sku => 'tea', by => $maker }, 'Item'), bless({ sku => 'jam' }, 'Jar'),
        ], 'Cart')`);
      await change(id, (session) => {
        session.update("cart", ([, tea, jam]) => [tea, { ...jam, size: "big" }, { sku: "new" }]);
        session.set("url", "/b");
      });
      assert.equal(
        await described(id),
        '{"cart":Cart[Item{"by":Maker{"name":"acme"},"sku":"tea"},Jar{"size":"big","sku":"jam"},{"sku":"new"}],' +
          '"maker":again(3),"url":URI\\"/b"}',
      );
      await change(id, (session) => session.set("maker", { name: "other" }));
      assert.match(await described(id), /"by":Maker\{"name":"acme"\}.*"maker":Maker\{"name":"other"\}/);
    });

    test("fields that we do not know stay, and ours are hidden from Perl and outlive its clear", async () => {
      const id = await perl("my $s = create(); $s->dataref->{_SESSION_THEME} = ['dark']; $s->flush; $s->id");
      await change(id, (session) => {
        assert.deepEqual(session.keys(), []);
        session.set("a", 1);
        session.lifetime("8h");
      });
      const code =
        "my $s = load($input); my @names = $s->param; $s->clear; $s->flush; [@names, $s->dataref->{_SESSION_THEME}]";
      assert.deepEqual(await perl(code, id), ["a", ["dark"]]);
      assert.equal((await sessions.load(id)).lifetime(), 8 * 3600);
    });

    test("Perl's rarer values go back as they were", async () => {
      const rare = {
        default: String.raw`v1.22, \*STDOUT, "\x{d800}\x{110000}", { "\x{d800}" => 1 }, $list, \$list->[0]`,
        storable: String.raw`v1.22, "\x{d800}", \undef, $list, \$list->[0], $frozen, $frozen, bless({ b => 1 }, 'Frozen')`,
        freezethaw: String.raw`\undef`,
      }[serializer];
      const id = await perl(`no warnings;
        sub Frozen::STORABLE_freeze { ('state', { %{ $_[0] } }) }
        sub Frozen::STORABLE_thaw { %{ $_[0] } = (%{ $_[3] }, thawed => $_[2]) }
        my ($list, $frozen, $pattern) = ([5], bless({ a => 1 }, 'Frozen'), qr/a.b/i);
        stored(rare => [$pattern, ${serializer === "default" ? "" : "$pattern,"} ${rare}])`);
      const before = await described(id);
      await change(id, (session) => session.update("rare", (list) => ["first", ...list]));
      assert.equal(await described(id), before.replace("[", '["first",'));
    });
  });
}

test("Storable's weak references, restricted and tied hashes and overloading survive", async () => {
  const { perl, change } = shared("serializer:storable");
  const id = await perl(`use Hash::Util (); use Scalar::Util ();
    package Loud { use overload '""' => sub { 'LOUD' }, fallback => 1 }
    my %fixed = (a => 1, b => 2); Hash::Util::lock_keys(%fixed); delete $fixed{b};
    my $pair = { strong => [1] }; Scalar::Util::weaken($pair->{weak} = $pair->{strong});
    require Tie::Hash; tie my %tied, 'Tie::StdHash'; $tied{key} = 'kept';
    stored(tied => \\%tied, fixed => \\%fixed, pair => $pair, loud => bless {}, 'Loud')`);
  await change(id, (session) => session.set("fixed", { a: session.get("fixed").a + 1 }));
  const code = `my $p = parameters(load($input));
    [$p->{fixed}{a}, sort(Hash::Util::legal_keys(%{ $p->{fixed} })), Scalar::Util::isweak($p->{pair}{weak}) + 0, "$p->{loud}",
      $p->{tied}{key}]`;
  assert.deepEqual(await perl(code, id), [2, "a", "b", 1, "LOUD", "kept"]);
});

test("source as other Perls write it is read", async () => {
  const { sessions, args } = shared("");
  const id = "a".repeat(32);
  const record = String.raw`$D = {"_SESSION_ID" => "${id}",_SESSION_CTIME => "1",_SESSION_ATIME => 1,
    "_SESSION_ETIME" => undef,"v" => ["a\tb\351\0\$",!!1,!!0,-1.5]};;$D`;
  writeFileSync(join(args.Directory, `cgisess_${id}`), record);
  assert.deepEqual((await sessions.load(id)).get("v"), ["a\tbé\0$", true, false, -1.5]);
});

test("wide text that Perl froze with FreezeThaw, and cannot read itself, is rescued", async () => {
  const { sessions, perl } = shared("serializer:freezethaw");
  const id = await perl('local $SIG{__WARN__} = sub {}; stored(name => "\\x{17c}\\xe9")');
  await assert.rejects(perl("load($input)", id));
  assert.equal((await sessions.load(id)).get("name"), "żé");
});
