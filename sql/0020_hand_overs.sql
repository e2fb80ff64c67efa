-- Handing a login over to a host that the session cookie does not reach.

-- A code on its way to such a host.
create table vestibule.hand_overs (
    -- SHA-256 of the state with which the host asked.
    key bytea primary key,
    -- The host's cookie, sealed under the code. Null once it is taken.
    sealed bytea,
    expires_at timestamptz not null
);
alter table vestibule.hand_overs enable row level security;
create index hand_overs_by_expiry on vestibule.hand_overs (expires_at);

-- The id that a step-up has put in place of another, for the hosts' cookies that hold the old one.
create table vestibule.successors (
    -- The session's key before the step-up.
    key bytea primary key,
    -- The new id, sealed under the old one and the browser.
    sealed bytea not null,
    expires_at timestamptz not null
);
alter table vestibule.successors enable row level security;
create index successors_by_expiry on vestibule.successors (expires_at);

-- False if this state has had its code.
create function vestibule.offer_hand_over(p_key bytea, p_sealed bytea, p_seconds float8) returns boolean
language plpgsql volatile security definer set search_path = pg_catalog, pg_temp
as $$
begin
    insert into vestibule.hand_overs values (p_key, p_sealed, now() + make_interval(secs => p_seconds))
    on conflict (key) do nothing;
    return found;
end $$;
grant execute on function vestibule.offer_hand_over to vestibule_service;

-- Gives the sealed cookie to one caller. The row stays, so that its state gets no second code.
create function vestibule.take_hand_over(p_key bytea) returns bytea
language plpgsql volatile security definer set search_path = pg_catalog, pg_temp set enable_seqscan = off
as $$
declare
    taken bytea;
begin
    select sealed into taken from vestibule.hand_overs
    where key = p_key and sealed is not null and expires_at > now() for update;
    if found then
        update vestibule.hand_overs set sealed = null where key = p_key;
    end if;
    return taken;
end $$;
grant execute on function vestibule.take_hand_over to vestibule_service;

-- Replaces what an interrupted step-up has left.
create function vestibule.store_successor(p_key bytea, p_sealed bytea, p_expires_at timestamptz) returns void
language sql volatile security definer set search_path = pg_catalog, pg_temp
as $$
    insert into vestibule.successors values (p_key, p_sealed, p_expires_at)
    on conflict (key) do update set sealed = excluded.sealed
$$;
grant execute on function vestibule.store_successor to vestibule_service;

create function vestibule.read_successor(p_key bytea) returns bytea
language sql stable security definer set search_path = pg_catalog, pg_temp
as $$ select sealed from vestibule.successors where key = p_key $$;
grant execute on function vestibule.read_successor to vestibule_service;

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

    delete from vestibule.hand_overs where key = any (array(
        select key from vestibule.hand_overs where expires_at <= now() limit p_batch for update skip locked
    ));
    get diagnostics removed = row_count;
    other_rows := other_rows + removed;

    delete from vestibule.successors where key = any (array(
        select key from vestibule.successors where expires_at <= now() limit p_batch for update skip locked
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

select vestibule.finish_migration(20);
