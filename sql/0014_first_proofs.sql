-- The first proof of a mailbox voids what was set on its account before.

-- Users whose email address was confirmed by a mail that passed through Vestibule.
create table vestibule.first_proofs (
    user_id uuid primary key,
    -- Until this is set, only a mail signs the user in.
    voided_at timestamptz
);
alter table vestibule.first_proofs enable row level security;
create index first_proofs_by_voiding on vestibule.first_proofs (voided_at);

-- Links and codes that went to Supabase and whose answer is not recorded. Each may have confirmed
-- its account.
create table vestibule.unanswered_proofs (
    minute timestamptz not null,
    -- A keyed hash of the email address. Empty if nothing named one: it may then be anyone's.
    account bytea not null,
    proofs integer not null,
    primary key (minute, account)
);
alter table vestibule.unanswered_proofs enable row level security;

-- The password of a sign-up, until its mail is confirmed.
create table vestibule.sign_ups (
    -- A hash of the email address and of a secret that only the browser holds.
    key bytea primary key check (length(key) = 32),
    sealed bytea not null,
    expires_at timestamptz not null
);
alter table vestibule.sign_ups enable row level security;
create index sign_ups_by_expiry on vestibule.sign_ups (expires_at);

create function vestibule.keep_sign_up(p_key bytea, p_sealed bytea, p_seconds float8) returns void
language sql security definer set search_path = pg_catalog, pg_temp as $$
    -- Each call sweeps more than it adds, so the table stays bounded where purge never runs.
    delete from vestibule.sign_ups where key = any (array(
        select key from vestibule.sign_ups where expires_at <= now() limit 16 for update skip locked
    ));
    insert into vestibule.sign_ups values (p_key, p_sealed, now() + make_interval(secs => p_seconds))
    on conflict (key) do update set sealed = excluded.sealed, expires_at = excluded.expires_at;
$$;

create function vestibule.read_sign_up(p_key bytea) returns bytea
language sql stable security definer set search_path = pg_catalog, pg_temp as $$
    select sealed from vestibule.sign_ups where key = p_key and expires_at > now()
$$;

create function vestibule.forget_sign_up(p_key bytea) returns void
language sql security definer set search_path = pg_catalog, pg_temp as $$
    delete from vestibule.sign_ups where key = p_key
$$;

-- Called before a link or a code is spent. Gives the minute for end_mail_proof.
create function vestibule.begin_mail_proof(p_account bytea) returns timestamptz
language sql security definer set search_path = pg_catalog, pg_temp as $$
    insert into vestibule.unanswered_proofs as u values (date_trunc('minute', now()), p_account, 1)
    on conflict (minute, account) do update set proofs = u.proofs + 1
    returning minute
$$;

-- Records Supabase's answer. p_user_id is given if it was the first proof of that user's mailbox.
create function vestibule.end_mail_proof(p_minute timestamptz, p_account bytea, p_user_id uuid) returns void
language plpgsql security definer set search_path = pg_catalog, pg_temp as $$
begin
    insert into vestibule.first_proofs (user_id) select p_user_id where p_user_id is not null
    on conflict do nothing;
    if found then
        perform vestibule.end_sessions_of(array[p_user_id], 'first proof of the mailbox');
    end if;
    update vestibule.unanswered_proofs set proofs = proofs - 1 where minute = p_minute and account = p_account;
    delete from vestibule.unanswered_proofs where minute = p_minute and account = p_account and proofs = 0;
end $$;

-- How long ago the user's voiding was last due: zero if it still is, infinity if it never was.
-- p_accounts are the hashes of their email address under each secret. p_confirmed_at is null for an
-- account that did not exist before its confirmation.
create function vestibule.seconds_since_voiding_due(
    p_user_id uuid, p_accounts bytea[], p_confirmed_at timestamptz
) returns float8
language sql volatile security definer set search_path = pg_catalog, pg_temp as $$
    select coalesce(
        (select coalesce(date_part('epoch', clock_timestamp() - voided_at), 0)
         from vestibule.first_proofs where user_id = p_user_id),
        -- A minute's margin on each side, for the clocks and for the redirect of an unedited link.
        case when exists (
            select from vestibule.unanswered_proofs
            where minute between p_confirmed_at - interval '2 minutes' and p_confirmed_at + interval '1 minute'
              and (account = '' or account = any (p_accounts))
        ) then 0 else 'infinity'::float8 end
    )
$$;

-- Ends the user's sessions. One that opens within the next minute is refreshed before it passes,
-- and so carries nothing of the account as it was. p_pending is the pending login that voids.
create function vestibule.record_voiding(
    p_user_id uuid, p_email text, p_sign_up bytea, p_pending bytea, p_detail text,
    p_address inet, p_user_agent text
) returns void
language sql security definer set search_path = pg_catalog, pg_temp as $$
    insert into vestibule.first_proofs values (p_user_id, now())
    on conflict (user_id) do update set voided_at = excluded.voided_at;
    select vestibule.forget_sign_up(p_sign_up);
    select vestibule.end_sessions_of(array[p_user_id], 'first proof of the mailbox', p_pending);
    select vestibule.record_event('first_proof', p_user_id, p_email, p_address, p_user_agent, p_detail);
$$;

-- Removes at most p_batch expired rows of each kind. Call it until all counts are zero.
create or replace function vestibule.purge(
    p_batch integer DEFAULT 1000,
    p_audit_retention interval DEFAULT '90 days'::interval,
    OUT sessions bigint,
    OUT audit_rows bigint,
    OUT other_rows bigint
)
returns record
language plpgsql volatile security definer set search_path = pg_catalog, pg_temp
as $$
declare
    removed bigint;
begin
    delete from vestibule.sessions where ctid = any (array(
        select ctid from vestibule.sessions where least(expires_at, purge_after) <= now()
        order by least(expires_at, purge_after) limit p_batch for update skip locked
    ));
    get diagnostics sessions = row_count;

    delete from vestibule.audit where id = any (array(
        select id from vestibule.audit where at < now() - p_audit_retention
        order by at limit p_batch for update skip locked
    ));
    get diagnostics audit_rows = row_count;

    delete from vestibule.limits where bucket = any (array(
        select bucket from vestibule.limits where expires_at <= now() limit p_batch for update skip locked
    ));
    get diagnostics other_rows = row_count;

    delete from vestibule.user_changes where user_id = any (array(
        select user_id from vestibule.user_changes where changed_at < now() - interval '1 hour'
        limit p_batch for update skip locked
    ));
    get diagnostics removed = row_count;
    other_rows := other_rows + removed;

    delete from vestibule.pending_logins where key = any (array(
        select key from vestibule.pending_logins where expires_at <= now() limit p_batch for update skip locked
    ));
    get diagnostics removed = row_count;
    other_rows := other_rows + removed;

    delete from vestibule.submissions where key = any (array(
        select key from vestibule.submissions where expires_at <= now() limit p_batch for update skip locked
    ));
    get diagnostics removed = row_count;
    other_rows := other_rows + removed;

    delete from vestibule.sign_ups where key = any (array(
        select key from vestibule.sign_ups where expires_at <= now()
        limit p_batch for update skip locked
    ));
    get diagnostics removed = row_count;
    other_rows := other_rows + removed;

    delete from vestibule.unanswered_proofs where ctid = any (array(
        select ctid from vestibule.unanswered_proofs where minute < now() - interval '90 days'
        limit p_batch for update skip locked
    ));
    get diagnostics removed = row_count;
    other_rows := other_rows + removed;

    -- A voiding outlasts the unanswered proofs of its time, which would otherwise bar its user.
    delete from vestibule.first_proofs where user_id = any (array(
        select user_id from vestibule.first_proofs where voided_at < now() - interval '91 days'
        limit p_batch for update skip locked
    ));
    get diagnostics removed = row_count;
    other_rows := other_rows + removed;
end $$;

grant execute on function
    vestibule.keep_sign_up, vestibule.read_sign_up, vestibule.forget_sign_up, vestibule.begin_mail_proof,
    vestibule.end_mail_proof, vestibule.seconds_since_voiding_due, vestibule.record_voiding
    to vestibule_service;

select vestibule.finish_migration(14);
