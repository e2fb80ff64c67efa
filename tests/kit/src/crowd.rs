//! Rows for large tables, made in SQL. Their ciphertexts are filler.

const BROWSER: &str = "'Mozilla/5.0 (X11; Linux x86_64; rv:140.0) Gecko/20100101 Firefox/140.0'";

/// A site on which each user has three live sessions, and every thirtieth a personal token.
///
/// User N has the id `md5('N')::uuid` and the address `userN@example.com`. Their session has the
/// id `md5('session N')::uuid` and the key `sha256(int8send(N))`. The audit trail covers 80 days,
/// and most of it comes from [`Crowd::SCHOOL`]. Its oldest rows are the same on every site: those of
/// user 0, from [`Crowd::HOME`], with the only `user_added`. A tenth are failures from
/// [`Crowd::FLOOD`] for user 1, long ago.
#[derive(Clone, Copy)]
pub struct Crowd {
    /// How many sessions there are.
    pub sessions: u32,
    /// How many audit rows there are, about.
    pub audit_rows: u32,
    /// The length of each encrypted session. A real one has about 1,200.
    pub encrypted_bytes: u32,
}

impl Crowd {
    /// A common IP address.
    pub const SCHOOL: &str = "192.0.2.1";
    /// A rare one.
    pub const HOME: &str = "198.51.100.1";
    /// One that was common once.
    pub const FLOOD: &str = "203.0.113.1";

    /// Inserts the sessions, into the schema of any release.
    pub fn sessions(self) -> String {
        let (sessions, encrypted_bytes) = (self.sessions, self.encrypted_bytes);
        let (users, school) = (sessions / 3, Self::SCHOOL);
        format!(
            "insert into vestibule.sessions (key, handle, user_id, email, supabase_session, sealed,
                created_at, last_seen_at, idle_timeout, purge_after, expires_at, address, user_agent)
            select sha256(int8send(n)), md5('session ' || n)::uuid, md5((n % {users})::text)::uuid,
                'user' || n % {users} || '@example.com', md5('session ' || n)::uuid,
                decode(repeat('00', {encrypted_bytes}), 'hex'),
                now() - interval '1 hour' * (2 - n::float8 / {sessions}),
                now() - interval '1 second' * (n * 7919 % 1200),
                '8 hours', now() + '10 hours', now() + '1 day', '{school}', {BROWSER}
            from generate_series(0, {sessions}::bigint - 1) n"
        )
    }

    /// Inserts the audit rows, into the schema of any release.
    pub fn audit(self) -> String {
        let audit_rows = self.audit_rows;
        let (school, home, flood) = (Self::SCHOOL, Self::HOME, Self::FLOOD);
        let (users, flooded) = (self.sessions / 3, audit_rows / 10);
        format!(
            "insert into vestibule.audit (at, event, user_id, email, address, user_agent)
            select now() - interval '81 days' + n * interval '1 minute',
                case when n = 1 then 'user_added' when n % 2 = 0 then 'login' else 'logout' end,
                md5('0')::uuid, 'user0@example.com', '{home}', {BROWSER}
            from generate_series(1, 120) n;

            insert into vestibule.audit (at, event, user_id, email, address, user_agent)
            select now() - interval '80 days' * (1 - n::float8 / {audit_rows}),
                case when n <= {flooded} or n % 10 = 0 then 'login_failed'
                     when n % 100 = 1 then 'lockout' when n % 3 = 0 then 'logout' else 'login' end,
                case when n > {flooded} and n % 10 > 0 then md5(who::text)::uuid end,
                'user' || who || '@example.com',
                case when n <= {flooded} then inet '{flood}'
                     when n % 7 = 0 then inet '10.0.0.0' + who else inet '{school}' end,
                {BROWSER}
            from (
                select n, case when n <= {flooded} then 1 else 2 + n % ({users} - 2) end as who
                from (select generate_series(1, {audit_rows}) n) numbers
            ) rows"
        )
    }

    /// Inserts the personal tokens, which the first release did not have.
    pub fn personal_tokens(self) -> String {
        format!(
            "insert into vestibule.sessions (key, user_id, email, sealed, created_at,
                idle_timeout, purge_after, expires_at, personal_name, read_only)
            select sha256(int4send(n)), md5(n::text)::uuid, 'user' || n || '@example.com', '',
                now() - n * interval '1 second', '60 days', now() + '30 days', now() + '30 days', 'laptop', true
            from generate_series(0, {} - 1, 30) n",
            self.sessions / 3
        )
    }
}
