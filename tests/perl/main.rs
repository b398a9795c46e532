//! Perl's records: hostile ones, mutated ones, and ones that the real CGI::Session shares.

mod fuzz;
#[path = "../fuzzing/mod.rs"]
mod fuzzing;
mod heap;
mod hostile;
mod judge;
#[cfg(unix)]
mod shared_files;
