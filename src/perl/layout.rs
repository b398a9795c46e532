//! Records as CGI::Session stores them.

use super::{
    Format, dumper,
    fault::{unreadable, untranslatable},
    fields::{self, Reading},
    freezethaw,
    graft::{Graft, sort_members},
    graph::{Graph, Hash, Kind},
    hints,
    input::Input,
    storable::{self, Header},
    text::Text,
};
use crate::{Error, ErrorCode, Result, Value, record::Record, serializer::Layout, value::Encoded};
use alloc::vec::Vec;

/// How a Perl application's records are written: its serializer, and whether its store holds bytes or characters.
///
/// A [`Format`] converts into the usual kind, for bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Records {
    format: Format,
    is_text: bool,
}

impl From<Format> for Records {
    fn from(format: Format) -> Self {
        Self { format, is_text: false }
    }
}

impl Records {
    /// Records that Perl hands to its database as characters, as it does with a `TEXT` column in PostgreSQL.
    /// Your driver gets and gives them in UTF-8.
    pub fn in_text_column(format: Format) -> Result<Self> {
        if format == Format::Storable {
            return Err(Error::config("storable writes bytes: it needs a binary column, and ColumnType \"binary\""));
        }
        Ok(Self { format, is_text: true })
    }

    fn parse(&self, format: Format, bytes: &[u8]) -> Result<Graph> {
        let is_utf8 = !bytes.is_ascii() && str::from_utf8(bytes).is_ok();
        let graph = match format {
            Format::Storable => storable::read(bytes),
            Format::Dumper => {
                let narrowed = (self.is_text && is_utf8).then(|| Text::from_stored(bytes, true).to_bytes());
                match narrowed {
                    Some(Some(narrowed)) => dumper::read(&narrowed, false),
                    wide => dumper::read(bytes, wide.is_some()),
                }
            }
            // One wide character makes Perl write the whole record in UTF-8, with lengths that count characters.
            Format::FreezeThaw => freezethaw::read(bytes, self.is_text && is_utf8).or_else(|error| {
                if is_utf8 { freezethaw::read(bytes, !self.is_text).map_err(|_| error) } else { Err(error) }
            }),
        }?;
        graph.check().map(|()| graph)
    }

    fn write(&self, graph: &Graph, previous: Option<&[u8]>) -> Result<Vec<u8>> {
        match self.format {
            Format::Storable => {
                let header = previous.and_then(|previous| Header::read(&mut Input::new(previous)).ok());
                storable::write(graph, header.unwrap_or(Header::PORTABLE))
            }
            Format::Dumper if self.is_text => Ok(Text::from_bytes(&dumper::write(graph)?).utf8),
            Format::Dumper => dumper::write(graph),
            Format::FreezeThaw => {
                let text = freezethaw::write(graph)?;
                if self.is_text {
                    return Ok(text.utf8);
                }
                // Perl cannot read a record with wide characters from bytes, so only one of its own stays that way.
                let was_wide = || previous.is_some_and(|previous| freezethaw::read(previous, true).is_ok());
                text.to_bytes().or_else(|| was_wide().then_some(text.utf8)).ok_or_else(untranslatable)
            }
        }
    }
}

impl Layout for Records {
    fn is_foreign(&self) -> bool {
        true
    }

    /// `previous` may be in another format than ours when a session moves between two of Perl's stores.
    fn encode(&self, record: &Record, key: &str, previous: Option<&[u8]>) -> Result<Vec<u8>> {
        let earlier = previous.and_then(|previous| {
            let graph = self.parse(Format::of_record(previous)?, previous).ok()?;
            Some((fields::read(&graph).ok()?, graph))
        });
        let previous = previous.filter(|_| earlier.is_some());
        // A static id's new session may take the place of one that has expired, and inherits nothing from it.
        let (before, mut graph) =
            earlier.filter(|(before, _)| before.record.birth == record.birth).unwrap_or_else(|| {
                let mut graph = Graph::default();
                graph.root = graph.add(Kind::Hash(Hash::default()));
                (Reading::default(), graph)
            });
        fields::write(Graft { graph: &mut graph, format: self.format, is_text: self.is_text }, &before, record, key)?;
        graph.check().map_err(|_| Error::too_large())?;
        self.write(&graph, previous)
    }

    fn decode(&self, bytes: &[u8]) -> Result<Record> {
        let format = Format::of_record(bytes)
            .ok_or_else(|| unreadable("it is empty, or none of Perl's serializers wrote it"))?;
        let record = fields::read(&self.parse(format, bytes)?)?.record;
        if format != self.format {
            // Counting it as no session would log everybody out over a slip in the DSN.
            let parts = ["a stored record was written by serializer:", format.name(), ": use Perl's own DSN"];
            return Err(Error::from_parts(ErrorCode::Format, &parts));
        }
        Ok(record)
    }

    fn admit(&self, name: &str, value: &Encoded) -> Result<usize> {
        let (mut graph, mut value) = (Graph::default(), value.decode()?);
        sort_members(&mut value);
        let mut graft = Graft { graph: &mut graph, format: self.format, is_text: self.is_text };
        let with_hint = Value::List([hints::of(&value), name.into(), value].into());
        let entry = graft.entry(&Hash::default(), name, &Value::Null, &with_hint)?;
        graph.root = graph.add(Kind::Hash(Hash::new([entry].into(), 0)));
        // Numbers are longer in native order, and the value may take on the classes of the one that it replaces.
        Ok(2 * self.write(&graph, None)?.len())
    }
}
