-- How long sessions last, for the metrics, and a purge that keeps the running totals.

-- Sessions that have ended, by why and by length. An end only adds a row, so that none waits for
-- another, and sum_session_lengths makes few of them again.
create table vestibule.session_lengths (
    id bigint generated always as identity primary key,
    reason text not null,
    -- A place in session_length_bounds.
    bucket integer not null,
    sessions bigint not null,
    -- Exact, since a sum that fell by a rounding error would look like a counter's reset.
    seconds numeric not null
);
alter table vestibule.session_lengths enable row level security;

-- In seconds: 1, 5 and 15 minutes, 1, 2, 4, 8 and 12 hours, and 1, 7 and 30 days.
create function vestibule.session_length_bounds() returns float8[]
language sql immutable set search_path = pg_catalog, pg_temp
as $$ select '{60, 300, 900, 3600, 7200, 14400, 28800, 43200, 86400, 604800, 2592000, infinity}'::float8[] $$;

-- A session that had run out ended then, whoever deletes its row.
create function vestibule.record_session_lengths() returns trigger
language plpgsql security definer set search_path = pg_catalog, pg_temp as $$
declare
    cause jsonb := nullif(current_setting('vestibule.cause', true), '');
    bounds float8[] := vestibule.session_length_bounds();
begin
    insert into vestibule.session_lengths (reason, bucket, sessions, seconds)
    select case when runs_out <= now() then 'expiry' when cause ->> 'event' = 'logout' then 'logout' else 'revocation' end,
           (select count(*) + 1 from unnest(bounds) bound where bound < lasted), count(*), sum(lasted)
    from gone,
        least(expires_at, last_seen_at + idle_timeout) runs_out,
        greatest(date_part('epoch', least(runs_out, now())) - date_part('epoch', created_at), 0) lasted
    where token_name is null and personal_name is null
    group by 1, 2;
    return null;
end $$;

create function vestibule.sum_session_lengths() returns void
language sql set search_path = pg_catalog, pg_temp as $$
    with taken as (
        delete from vestibule.session_lengths where id = any (array(
            select id from vestibule.session_lengths
            where exists (select from vestibule.session_lengths offset 200)
            limit 50000 for update skip locked
        ))
        returning *
    )
    insert into vestibule.session_lengths (reason, bucket, sessions, seconds)
    select reason, bucket, sum(sessions), sum(seconds) from taken group by reason, bucket
$$;

-- For each reason, how many sessions lasted up to each bound and longer than the one before.
create function vestibule.read_session_lengths()
returns table (reason text, bounds float8[], counts bigint[], seconds float8)
language sql security definer set search_path = pg_catalog, pg_temp as $$
    select vestibule.sum_session_lengths();
    select reason, array_agg(bound order by bucket), array_agg(coalesce(sessions, 0) order by bucket),
           coalesce(sum(seconds), 0)::float8
    from unnest(array['logout', 'revocation', 'expiry']) reason
    cross join unnest(vestibule.session_length_bounds()) with ordinality b (bound, bucket)
    left join (
        select reason, bucket, sum(sessions)::bigint as sessions, sum(seconds) as seconds
        from vestibule.session_lengths group by reason, bucket
    ) ended using (reason, bucket)
    group by reason order by reason
$$;
grant execute on function vestibule.read_session_lengths to vestibule_service;

-- Forgets the days that are losing audit rows, and counts the others, so that a reader finds little
-- left to count.
create function vestibule.keep_audit_days(p_audit_retention interval) returns void
language sql set search_path = pg_catalog, pg_temp as $$
    delete from vestibule.audit_days where day < now() - least(p_audit_retention, interval '32 days');
    select vestibule.logins_by_day(ceil(
        date_part('epoch', date_trunc('day', now(), 'UTC') - now() + p_audit_retention) / 86400
    )::integer);
$$;

-- Removes at most p_batch expired rows of each kind. Call it until all counts are zero.
create or replace function vestibule.purge(
    p_batch integer default 1000, p_audit_retention interval default '90 days',
    out sessions bigint, out audit_rows bigint, out other_rows bigint
)
language plpgsql security definer set search_path = pg_catalog, pg_temp as $$
declare
    removed bigint;
begin
    -- First, while it has locked no row that a login could want.
    if p_batch > 0 then
        perform vestibule.sum_session_lengths();
        perform vestibule.keep_audit_days(p_audit_retention);
    end if;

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

create trigger ended after delete on vestibule.sessions referencing old table as gone
for each statement execute function vestibule.record_session_lengths();

select vestibule.finish_migration(27);
