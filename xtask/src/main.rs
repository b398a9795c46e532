//! `xtask MODULE.wasm FOLDER` makes a Rust Worker's module into a Worker whose main file is `FOLDER/worker.js`.
//!
//! worker-build does this for users, and takes ten minutes to install.

use std::{env, error::Error, fs, path::Path};
use wasm_bindgen_cli_support::Bindgen;

const MAIN: &str = r#"import { fetch, initSync } from "./index.js";
import module from "./index_bg.wasm";

initSync({ module });

export { SessionObject } from "./index.js";
export default { fetch };
"#;

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = env::args().skip(1).collect();
    let [module, folder] = arguments.as_slice() else { return Err("usage: xtask MODULE.wasm FOLDER".into()) };
    Bindgen::new().input_path(module).out_name("index").web(true)?.generate(folder)?;
    Ok(fs::write(Path::new(folder).join("worker.js"), MAIN)?)
}
