//! Token buckets per address, with Supabase's default rates.

use std::collections::HashMap;
use std::net::IpAddr;
use std::time::{Duration, SystemTime};

use crate::Endpoint;
use crate::http::{Outcome, refusal};

const BURST: u32 = 30;

/// For each bucket, when it will be full again.
#[derive(Default)]
pub struct Buckets(HashMap<(Endpoint, IpAddr), SystemTime>);

impl Buckets {
    pub fn spend(&mut self, endpoint: Endpoint, address: IpAddr, now: SystemTime) -> Outcome<()> {
        use Endpoint::*;

        let (bucket, seconds_per_token) = match endpoint {
            Password | Refresh | Pkce => (Password, 2),
            Verify | VerifyLink => (Verify, 10),
            Otp | Recover | Signup | UpdateUser => (endpoint, 10),
            Challenge | VerifyFactor => (endpoint, 4),
            _ => return Ok(()),
        };
        let refill = Duration::from_secs(seconds_per_token);
        let full_at = self.0.entry((bucket, address)).or_insert(now);
        let after_spending = now.max(*full_at) + refill;
        if after_spending > now + refill * BURST {
            return Err(refusal(
                429,
                "over_request_rate_limit",
                "Request rate limit reached",
            ));
        }
        *full_at = after_spending;
        Ok(())
    }
}
