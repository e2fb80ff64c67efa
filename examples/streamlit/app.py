"""A Streamlit app behind Vestibule. It has no login code: it reads who you are from headers."""

from urllib.parse import unquote

import streamlit as st


def header(name: str) -> str:
    """Vestibule percent-encodes its values."""
    return unquote(st.context.headers.get(name, ""))


@st.cache_resource
def uploads_of(user_id: str) -> dict[str, int]:
    """File sizes by name. Keyed by the user's id, which unlike an address never changes."""
    return {}


user_id = header("X-User-Id")
if not user_id:
    st.error("Open this app through nginx.")
    st.stop()

st.title("Your files")
# Users choose their own name, so it must not go to anything that renders Markdown.
st.text(f"Hello, {header('X-User-Name') or header('X-User-Email')}")
st.html('<a href="/auth/logout">Sign out</a>')

uploads = uploads_of(user_id)
if file := st.file_uploader("Add a file"):
    uploads[file.name] = file.size

for name, size in list(uploads.items()):
    st.text(f"{name}: {size} bytes")
if not uploads:
    st.text("No files yet")
