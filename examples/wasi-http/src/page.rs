//! The one page.

use crate::edgesession::session::sessions::{Error, Manager, Session, Value};

const SIGN_IN: &str = r#"<form method="post" action="/login">
  <label>Name <input name="user" required></label> <button>Sign in</button>
</form>"#;

const SIGN_OUT: &str = r#"<form method="post" action="/logout">
  <button>Sign out</button> <button formaction="/logout-others">Sign out other devices</button>
</form>"#;

fn escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;")
}

pub fn home(manager: &Manager, session: &Session) -> Result<String, Error> {
    let notice = match session.take("notice")? {
        Some(Value::Text(text)) => format!("<p role=\"status\">{}</p>", escaped(&text)),
        _ => String::new(),
    };
    let account = match session.user() {
        Some(user) => {
            let devices = manager.of_user(&user)?.len();
            format!("<p>Signed in as {}. Devices: {devices}.</p>\n{SIGN_OUT}", escaped(&user))
        }
        None => format!("<p>Not signed in.</p>\n{SIGN_IN}"),
    };
    let count = if let Some(Value::Integer(count)) = session.get("count")? { count } else { 0 };
    let idle_limit = session.etime().unwrap_or(0);
    Ok(format!(
        r#"<!doctype html>
<html lang="en">
<meta name="viewport" content="width=device-width">
<title>edgesession on WASI</title>
<h1>edgesession on WASI</h1>
{notice}
{account}
<form method="post" action="/count"><p>Count: {count}. <button>Add one</button></p></form>
<form method="post" action="/expire">
  <label>End the session after <input name="after" value="{idle_limit}s" size="6"> without a visit</label>
  <button>Set</button>
</form>
</html>
"#
    ))
}
