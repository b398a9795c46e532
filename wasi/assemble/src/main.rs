//! Does what `wasm-tools component new` and `wac plug` do, so that the build needs neither.

use anyhow::{Context, Result, bail};
use std::{env, fs};
use wac_graph::{CompositionGraph, EncodeOptions, PackageId, types::Package};
use wit_component::ComponentEncoder;

fn read(path: &str) -> Result<Vec<u8>> {
    fs::read(path).with_context(|| format!("cannot read {path}"))
}

fn wrap(module: &str) -> Result<Vec<u8>> {
    ComponentEncoder::default().validate(true).module(&read(module)?)?.encode()
}

fn register(graph: &mut CompositionGraph, name: &str, path: &str) -> Result<PackageId> {
    let package = Package::from_bytes(name, None, read(path)?, graph.types_mut())?;
    Ok(graph.register_package(package)?)
}

fn plug(socket: &str, plug: &str) -> Result<Vec<u8>> {
    let mut graph = CompositionGraph::new();
    let socket = register(&mut graph, "socket", socket)?;
    let plug = register(&mut graph, "plug", plug)?;
    wac_graph::plug(&mut graph, vec![plug], socket)?;
    Ok(graph.encode(EncodeOptions::default())?)
}

fn main() -> Result<()> {
    let arguments: Vec<String> = env::args().skip(1).collect();
    let (component, output) = match arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["wrap", module, output] => (wrap(module)?, output),
        ["plug", socket, plugged, output] => (plug(socket, plugged)?, output),
        _ => bail!("usage: assemble wrap MODULE OUTPUT | assemble plug SOCKET PLUG OUTPUT"),
    };
    fs::write(output, component).with_context(|| format!("cannot write {output}"))
}
