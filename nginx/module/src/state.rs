//! What the module knows about one request. It outlasts internal redirects, and subrequests share it.

use std::{
    cell::{Cell, OnceCell, RefCell},
    rc::Rc,
};

use smallvec::SmallVec;
use vestibule_client::{cache_control::Restrictions, client::Verdict, grant::Grant};
use vestibule_common::channel::SiteFacts;

use crate::{connection::OpenResponse, sys::LocationPass};

#[derive(Default)]
pub struct State {
    pub greeting: Cell<Greeting>,
    pub arrival: OnceCell<Arrival>,
    /// The path and the query of the page that the client asked for, until it is sent there.
    pub page: Cell<Option<(Vec<u8>, Vec<u8>)>>,
    checks: RefCell<SmallVec<[(LocationPass, Progress); 2]>>,
    /// Of the quotas that have counted this request.
    pub receipts: RefCell<Vec<u8>>,
    /// The main request's latest admission, whose session the answer ends with.
    pub grant: RefCell<Option<Rc<Grant>>>,
    pub passed: RefCell<Option<Passed>>,
    /// Whether a check has taken `Authorization` for its own, and so keeps it from the app.
    pub took_authorization: Cell<bool>,
    /// Set if no cache may reuse the answer.
    pub private: Cell<Option<Restrictions>>,
    pub open_response: RefCell<Option<OpenResponse>>,
}

/// How far the wait for the worker's first connection to the service has come.
#[derive(Clone, Copy, Default)]
pub enum Greeting {
    #[default]
    NotAwaited,
    Awaited,
    Over,
}

pub struct Arrival {
    pub site: Rc<SiteFacts>,
    pub has_pages: bool,
}

/// How far the check for one pass through a location has come.
#[derive(Clone)]
pub enum Progress {
    /// The location's `return` has to wait for it.
    ReturnHeld,
    Asking,
    Decided(Verdict),
}

/// What the main request met on the way to its content. A subrequest that needs the same has met it too.
pub struct Passed {
    pub terms: &'static str,
    pub resource_id: Vec<u8>,
    /// `None` if `satisfy any` let the request pass without a check.
    pub grant: Option<Rc<Grant>>,
}

impl State {
    pub fn progress(&self, pass: LocationPass) -> Option<Progress> {
        let checks = self.checks.borrow();
        let latest = checks.iter().rfind(|(known, _)| *known == pass);
        latest.map(|(_, progress)| progress.clone())
    }

    pub fn set_progress(&self, pass: LocationPass, progress: Progress) {
        if let Progress::Decided(Verdict::Admitted(_, receipt)) = &progress {
            self.receipts.borrow_mut().extend(receipt);
        }
        self.checks.borrow_mut().push((pass, progress));
    }

    pub fn grant_for(&self, pass: LocationPass) -> Option<Rc<Grant>> {
        match self.progress(pass)? {
            Progress::Decided(Verdict::Admitted(grant, _)) => Some(grant),
            _ => None,
        }
    }
}
