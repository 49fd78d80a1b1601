//! The console's files. `.ci/browser` tests what they do.

use std::path::{Path, PathBuf};

use crate::harness::Server;

fn files_under(folder: &Path) -> Vec<PathBuf> {
    let paths = folder.read_dir().unwrap().map(|entry| entry.unwrap().path());
    paths.flat_map(|path| if path.is_dir() { files_under(&path) } else { vec![path] }).collect()
}

#[test]
fn every_file_is_built_in_and_names_no_other_host() {
    let (server, folder) = (Server::start(), Path::new(env!("CARGO_MANIFEST_DIR")).join("src/web/static"));
    for file in files_under(&folder) {
        let name = file.strip_prefix(&folder).unwrap().to_str().unwrap().replace('\\', "/");
        let answer = server.get(&if name == "index.html" { "/".to_owned() } else { format!("/console/{name}") });
        assert!(answer.text == std::fs::read_to_string(&file).unwrap(), "list {name} in src/web/mod.rs");
        assert!(!answer.text.replace("http://www.w3.org/2000/svg", "").contains("://"), "{name}");
    }
    server.get("/console/absent.js").problem(404, "route_not_found");
}

#[test]
fn the_page_has_a_strict_policy_and_files_are_revalidated() {
    let server = Server::start();
    let page = server.get("/");
    let policy = page.header("content-security-policy");
    assert_eq!(page.header("content-type"), "text/html; charset=utf-8");
    assert!(policy.starts_with("default-src 'none';") && !policy.contains("unsafe") && !policy.contains('*'));

    let script = server.get("/console/main.js");
    assert_eq!(script.header("content-type"), "text/javascript; charset=utf-8");
    let again = |tag| server.send("GET", "/console/main.js", &[("if-none-match", tag)], b"").status;
    assert_eq!([again(script.header("etag")), again(page.header("etag"))], [304, 200]);
}
