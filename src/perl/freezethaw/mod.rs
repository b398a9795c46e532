//! `serializer:freezethaw`: what FreezeThaw's `freeze` writes.
//!
//! | Text | Meaning |
//! |---|---|
//! | `_`, `$3\|abc` | undef, and a string of so many characters. Numbers are strings |
//! | `@2\|`, `%4\|`, `\` | A reference to what follows: members, all keys and then all values, or one scalar |
//! | `>` CLASS | Blesses the reference that follows. A class is `>0\|` and its name at first, and later `)0\|` |
//! | `!1\|` | Two referents are shared. Each follows empty (`{` if blessed), and then each full (`}`) |
//! | `<1\|` | A reference to the second of those |

mod read;
mod write;

pub(super) use read::read;
pub(super) use write::write;

pub(super) const START: &str = "FrT;";
/// `freeze` takes a list, and CGI::Session gives it one hash.
const ONE_ARGUMENT: &str = "@1|";
