"""A Streamlit app behind Vestibule. It has no login code: it reads who you are from headers."""

import json
import os
from urllib.parse import unquote
from urllib.request import Request, urlopen

import streamlit as st

SCRIPT = """<script>
if (!window.followsTheSession) {
  window.followsTheSession = true;

  // A refused reconnect leads to the login.
  new PerformanceObserver((requests) => {
    if (requests.getEntries().some((it) => it.responseStatus === 401)) location.reload();
  }).observe({ type: "resource" });

  // Streamlit disables its fields while it reconnects, which takes the cursor out of them.
  let field = null;
  new MutationObserver((changes) => {
    for (const { target } of changes) {
      if (target === document.activeElement) field = target;
      else if (target === field && document.activeElement === document.body) field.focus();
    }
  }).observe(document.body, { subtree: true, attributeFilter: ["disabled"] });
}
</script>"""


def header(name: str) -> str:
    """Vestibule percent-encodes its values."""
    return unquote(st.context.headers.get(name, ""))


@st.fragment(run_every="1d")
def follow_the_session() -> None:
    """Streamlit redraws a page after a reconnect only if it has a timed fragment, such as this."""
    st.html(SCRIPT, unsafe_allow_javascript=True)


@st.cache_resource
def all_uploads() -> dict[str, dict[str, int]]:
    """File sizes by name, for each user's id, which unlike an address never changes."""
    return {}


def notes() -> list[str]:
    """The query names no user: with their token, row security gives only their rows."""
    query = Request(
        f"{os.environ['SUPABASE_URL']}/rest/v1/notes?select=body",
        headers={
            "apikey": os.environ["SUPABASE_ANON_KEY"],
            "Authorization": f"Bearer {header('X-Access-Token')}",
        },
    )
    with urlopen(query, timeout=10) as answer:
        return [row["body"] for row in json.load(answer)]


user_id = header("X-User-Id")
if not user_id:
    st.error("Open this app through nginx.")
    st.stop()

follow_the_session()
st.title("Your files")
# Users choose their own name, so it must not go to anything that renders Markdown.
st.text(f"Hello, {header('X-User-Name') or header('X-User-Email')}")
st.html('<a href="/auth/logout">Sign out</a>')

# The browser holds the widgets' values. With the id in their keys, the next user gets empty ones.
uploads = all_uploads().setdefault(user_id, {})
if file := st.file_uploader("Add a file", key=f"file-{user_id}"):
    uploads[file.name] = file.size
search = st.text_input("Search", key=f"search-{user_id}", live=True)

for name, size in list(uploads.items()):
    if search in name:
        st.text(f"{name}: {size} bytes")
if not uploads:
    st.text("No files yet")

st.subheader("Your notes")
try:
    for note in notes() or ["No notes yet"]:
        st.text(note)
except (KeyError, OSError) as error:
    st.text(f"The notes cannot be read: {error!r}")

if header("X-User-Role") == "admin":
    st.subheader("Administration")
    st.text(f"Files of all users: {sum(map(len, list(all_uploads().values())))}")
