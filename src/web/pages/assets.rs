//! The stylesheet and the script that are compiled in.

use std::sync::LazyLock;

use crate::infra::config::Asset;

pub static STYLESHEET: LazyLock<Asset> =
    LazyLock::new(|| Asset::stylesheet(include_bytes!("../templates/style.css").into()));

pub static SCRIPT: LazyLock<Asset> = LazyLock::new(|| {
    let bytes = include_bytes!("../templates/script.js");
    Asset::new("text/javascript; charset=utf-8", bytes.into())
});
