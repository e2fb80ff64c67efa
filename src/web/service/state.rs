//! How a handler gets one part of the service.
//!
//! actix's `Data<T>` is looked up at run time, and answers 500 if nobody registered a `T`. A
//! `State<T>` compiles only if the service has a `T`.

use std::{
    future::{Ready, ready},
    marker::PhantomData,
    ops::Deref,
    rc::Rc,
    sync::Arc,
};

use actix_web::{FromRequest, HttpRequest, dev::Payload};

use super::{Service, ServicePart};
use crate::{domain::outage::Outage, web::Problem};

/// The app's only data. Each worker has its own, so that workers share no reference count.
#[derive(Clone)]
#[expect(clippy::redundant_allocation, reason = "requests count on the `Rc`")]
pub struct ServiceHandle(Rc<Arc<Service>>);

impl ServiceHandle {
    pub fn new(service: Arc<Service>) -> Self {
        Self(Rc::new(service))
    }

    pub fn part<T: ServicePart>(&self) -> &T {
        T::within(&self.0)
    }

    pub fn get<T: ServicePart>(&self) -> State<T> {
        State(self.clone(), PhantomData)
    }
}

/// An extractor for one part of the service, such as `State<Logins>`.
pub struct State<T>(ServiceHandle, PhantomData<T>);

impl<T: ServicePart> State<T> {
    pub fn of(request: &HttpRequest) -> Result<Self, Outage> {
        let handle = request.app_data().map(ServiceHandle::get);
        handle.ok_or_else(|| Outage::internal("no service in the app"))
    }
}

impl<T: ServicePart> Deref for State<T> {
    type Target = T;

    fn deref(&self) -> &T {
        self.0.part()
    }
}

impl<T: ServicePart> FromRequest for State<T> {
    type Error = Problem;
    type Future = Ready<Result<Self, Problem>>;

    fn from_request(request: &HttpRequest, _: &mut Payload) -> Self::Future {
        ready(Self::of(request).map_err(Problem::from))
    }
}
