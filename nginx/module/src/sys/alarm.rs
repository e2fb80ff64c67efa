//! A call from nginx's event loop, soon or after a time.

use std::{
    cell::UnsafeCell,
    mem,
    rc::{Rc, Weak},
    time::Duration,
};

use ngx::ffi::{
    ngx_add_timer, ngx_del_timer, ngx_delete_posted_event, ngx_event_t, ngx_msec_t, ngx_post_event,
    ngx_posted_events,
};

use super::{EventLoop, guarded};

/// Dropping it cancels the call.
pub struct Alarm(Rc<Inner>);

struct Inner {
    event: UnsafeCell<ngx_event_t>,
    call: Box<dyn Fn(&EventLoop)>,
}

impl Alarm {
    pub fn new(call: impl Fn(&EventLoop) + 'static) -> Self {
        Self(Rc::new_cyclic(|inner: &Weak<Inner>| {
            // SAFETY: nginx's own events begin as zeros too.
            let mut event: ngx_event_t = unsafe { mem::zeroed() };
            event.data = inner.as_ptr().cast_mut().cast();
            event.handler = Some(ring);
            event.log = ngx::log::ngx_cycle_log().as_ptr();
            Inner {
                event: event.into(),
                call: Box::new(call),
            }
        }))
    }

    /// In this round of the event loop.
    pub fn ring_soon(&self) {
        // SAFETY: The event does not move, and leaves the queue before it is freed.
        unsafe { ngx_post_event(self.0.event.get(), &raw mut ngx_posted_events) }
    }

    pub fn ring_after(&self, wait: Duration) {
        // nginx would leave a timer alone that is nearly right.
        self.0.cancel_timer();
        // SAFETY: The event does not move, and leaves the timers before it is freed.
        unsafe { ngx_add_timer(self.0.event.get(), wait.as_millis() as ngx_msec_t) }
    }

    /// Whether a worker that is told to exit waits for this alarm, as it does by default.
    pub fn hold_up_exit(&self, holds: bool) {
        // SAFETY: Nothing else refers to the event during this call.
        unsafe { (*self.0.event.get()).set_cancelable((!holds).into()) }
    }
}

impl Inner {
    fn cancel_timer(&self) {
        // SAFETY: The flag says that the event is among the timers.
        unsafe {
            if (*self.event.get()).timer_set() != 0 {
                ngx_del_timer(self.event.get());
            }
        }
    }
}

impl Drop for Inner {
    fn drop(&mut self) {
        self.cancel_timer();
        // SAFETY: The flag says that the event is in the queue.
        unsafe {
            if (*self.event.get()).posted() != 0 {
                ngx_delete_posted_event(self.event.get());
            }
        }
    }
}

unsafe extern "C" fn ring(event: *mut ngx_event_t) {
    // SAFETY: `data` points into a live `Rc`, or the event would have been cancelled. The count that
    // is added here keeps it alive even if the call drops the alarm.
    let inner = unsafe {
        let inner = (*event).data.cast::<Inner>().cast_const();
        Rc::increment_strong_count(inner);
        Rc::from_raw(inner)
    };
    guarded(|| {
        (inner.call)(&EventLoop(()));
        Ok(())
    });
}
