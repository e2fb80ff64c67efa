-- Logins that await their second factor, and the removal of all that has expired.

-- A table of its own, so that nothing that reads sessions can mistake one for a session.
create table vestibule.pending_logins (
    -- SHA-256 of the ticket, which only the browser holds.
    key bytea primary key check (length(key) = 32),
    user_id uuid not null,
    email text not null,
    sealed bytea not null,
    created_at timestamptz not null default now(),
    expires_at timestamptz not null
);
alter table vestibule.pending_logins enable row level security;
create index pending_logins_by_expiry on vestibule.pending_logins (expires_at);

-- Removes at most p_batch expired rows of each kind. Call it until all counts are zero.
create function vestibule.purge(
    p_batch integer default 1000, p_audit_retention interval default '90 days',
    out sessions bigint, out audit_rows bigint, out other_rows bigint
)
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
end $$;

grant execute on function vestibule.purge to vestibule_purge;

select vestibule.finish_migration(6);
