-- Written by `make schema`, to be read. To change a definition, add a migration.

-- How many rows of an event the audit trail has on a busy day, so that they are counted only once.
-- Readers and purge write it, and a login never does.
create table vestibule.audit_days (
    -- Midnight in UTC.
    day timestamp with time zone not null,
    event text not null,
    total bigint not null,
    counted_until timestamp with time zone not null,
    PRIMARY KEY (day, event)
);
alter table vestibule.audit_days enable row level security;

-- The sessions and personal tokens, live or not, with this user id or this email address.
create function vestibule.sessions_of(p_user_id uuid, p_email text)
returns SETOF vestibule.sessions
language sql stable set search_path = pg_catalog, pg_temp set enable_seqscan = off set jit = off set max_parallel_workers_per_gather = 0
as $$
    select * from vestibule.sessions
    where (user_id = p_user_id or lower(email) collate "C" = lower(p_email)) and token_name is null
$$;

-- Up to p_limit live sessions, or personal tokens, after the row that p_after_* describe. They are
-- one user's, or everyone's, or by email address those whose address begins with p_search.
--
-- Each call is planned with its arguments, so only the conditions and the order that apply are left.
create function vestibule.session_page(
    p_tokens boolean,
    p_user_id uuid,
    p_email text,
    p_search text,
    p_newest_first boolean,
    p_after_email text,
    p_after_created_at timestamp with time zone,
    p_after_id uuid,
    p_limit bigint
)
returns TABLE(id uuid, user_id uuid, email text, name text, read_only boolean, created_at timestamp with time zone, last_seen_at timestamp with time zone, last_used_at timestamp with time zone, expires_at timestamp with time zone, address inet, user_agent text)
language plpgsql stable security definer set search_path = pg_catalog, pg_temp set plan_cache_mode = force_custom_plan set enable_sort = off set enable_seqscan = off set jit = off set max_parallel_workers_per_gather = 0
as $$
declare
    pattern text := regexp_replace(lower(nullif(p_search, '')), '[\\%_]', '\\\&', 'g') || '%';
    after_email text := coalesce(lower(p_after_email), '');
    keys bytea[];
begin
    if p_user_id is not null or p_email is not null then
        keys := array(
            select s.key from vestibule.sessions_of(p_user_id, p_email) s
            where (p_user_id is null or s.user_id = p_user_id) and (p_email is null or lower(s.email) = lower(p_email))
                and (s.personal_name is not null) = p_tokens
        );
        if keys = '{}' then
            return;
        end if;
    end if;
    -- One user's few rows are sorted. All others must come in order from an index.
    perform set_config('enable_sort', (keys is not null)::text, true);

    return query
    select s.handle, s.user_id, s.email, s.personal_name, s.read_only, s.created_at,
           s.last_seen_at, nullif(s.last_seen_at, s.created_at), s.expires_at, s.address, s.user_agent
    from vestibule.sessions s
    where case when keys is not null then s.key = any (keys)
               else s.token_name is null and (s.personal_name is not null) = p_tokens end
        and s.expires_at > now() and (p_tokens or s.last_seen_at + s.idle_timeout > now())
        and (pattern is null
             or lower(s.email) collate "C" like pattern and lower(s.email) collate "C" >= after_email)
        and (p_after_id is null
             or pattern is not null and lower(s.email) collate "C" > after_email
             or case when p_newest_first then (s.created_at, s.handle) < (p_after_created_at, p_after_id)
                     else (s.created_at, s.handle) > (p_after_created_at, p_after_id) end)
    order by case when pattern is not null then lower(s.email) collate "C" end,
             case when p_newest_first then s.created_at end desc,
             case when p_newest_first then s.handle end desc,
             s.created_at, s.handle
    limit p_limit;
end $$;
grant execute on function vestibule.session_page to vestibule_admin;

-- The events that the trail holds, in order. It steps from one to the next through the index.
create function vestibule.audit_events()
returns SETOF text
language sql stable security definer set search_path = pg_catalog, pg_temp set enable_seqscan = off set jit = off set max_parallel_workers_per_gather = 0
as $$
    with recursive events (name) as (
        select min(event collate "C") from vestibule.audit
        union all
        select (select min(event collate "C") from vestibule.audit where event collate "C" > name)
        from events where name is not null
    )
    select name from events where name is not null
$$;
grant execute on function vestibule.audit_events to vestibule_admin;

-- Up to p_limit rows that match, newest first, after the row that p_after_* describe.
--
-- Given `key = value order by at`, the planner may walk audit_by_time in the hope of an early match,
-- and read all of it for a value that was common long ago. So each branch asks for a stretch of one
-- index, in an order that only that index has. p_since is applied to the result, as it would not
-- end such a scan.
create function vestibule.audit_page(
    p_user_id uuid,
    p_email text,
    p_event text,
    p_address inet,
    p_since timestamp with time zone,
    p_until timestamp with time zone,
    p_after_at timestamp with time zone,
    p_after_id bigint,
    p_limit bigint
)
returns SETOF vestibule.audit
language plpgsql stable security definer set search_path = pg_catalog, pg_temp set plan_cache_mode = force_generic_plan set enable_sort = off set enable_seqscan = off set jit = off set max_parallel_workers_per_gather = 0
as $$
declare
    since timestamptz := coalesce(p_since, '-infinity');
    before_at timestamptz := least(p_until, p_after_at, 'infinity');
    before_id bigint := case when before_at = p_until then 0 else coalesce(p_after_id, 0) end;
    events text[] := array[p_event];
begin
    if p_event is null and p_user_id is null and (p_email is not null or p_address is not null) then
        events := array(select vestibule.audit_events());
    end if;

    if p_user_id is not null then
        return query select * from (
            select * from vestibule.audit
            where user_id >= p_user_id and (user_id, at, id) < (p_user_id, before_at, before_id)
                and (p_email is null or lower(email) = lower(p_email))
                and (p_event is null or event = p_event)
                and (p_address is null or address = p_address)
            order by user_id desc, at desc, id desc limit p_limit
        ) page where at >= since;
    elsif p_email is not null then
        return query select page.* from unnest(events) e, concat(lower(p_email), ' ', e) wanted, lateral (
            select * from vestibule.audit
            where email is not null and (lower(email) || ' ' || event) collate "C" >= wanted
                and ((lower(email) || ' ' || event) collate "C", at, id) < (wanted, before_at, before_id)
                and (p_address is null or address = p_address)
            order by (lower(email) || ' ' || event) collate "C" desc, at desc, id desc limit p_limit
        ) page where at >= since order by at desc, id desc limit p_limit;
    elsif p_address is not null then
        return query select page.* from unnest(events) e, concat(host(p_address), ' ', e) wanted, lateral (
            select * from vestibule.audit
            where address is not null and (host(address) || ' ' || event) collate "C" >= wanted
                and ((host(address) || ' ' || event) collate "C", at, id) < (wanted, before_at, before_id)
            order by (host(address) || ' ' || event) collate "C" desc, at desc, id desc limit p_limit
        ) page where at >= since order by at desc, id desc limit p_limit;
    elsif p_event is not null then
        return query select * from (
            select * from vestibule.audit
            where event collate "C" >= p_event and (event collate "C", at, id) < (p_event, before_at, before_id)
            order by event collate "C" desc, at desc, id desc limit p_limit
        ) page where at >= since;
    else
        return query select * from vestibule.audit
        where at >= since and (at, id) < (before_at, before_id)
        order by at desc, id desc limit p_limit;
    end if;
end $$;
grant execute on function vestibule.audit_page to vestibule_admin;

-- A user's id and email address from either, as they were last seen together. API tokens are no users.
create function vestibule.find_user(p_user_id uuid, p_email text)
returns TABLE(user_id uuid, email text)
language sql stable security definer set search_path = pg_catalog, pg_temp
as $$
    select user_id, coalesce(email, '') from (
        select user_id, email, last_seen_at as at from vestibule.sessions_of(p_user_id, p_email)
        union all
        select id, email, created_at from vestibule.local_accounts where id = p_user_id or email = lower(p_email)
        union all
        -- The latest rows may all be failures, which have no id.
        select a.user_id, a.email, a.at from unnest(array[null, 'login']) kind,
            vestibule.audit_page(p_user_id, p_email, kind, null, null, null, null, null, 10) a
        where a.user_id is not null and not starts_with(a.event, 'token_')
    ) seen
    where user_id = p_user_id or lower(email) = lower(p_email)
    order by email is null, at desc limit 1
$$;
grant execute on function vestibule.find_user to vestibule_admin;

-- Each user of the p_most live sessions that were used last, within p_seconds; the latest first.
-- `more` says that there are further sessions.
create function vestibule.active_users(p_seconds double precision, p_most integer)
returns TABLE(user_id uuid, email text, last_seen_at timestamp with time zone, more boolean)
language sql stable security definer set search_path = pg_catalog, pg_temp set enable_seqscan = off set enable_bitmapscan = off set jit = off set max_parallel_workers_per_gather = 0
as $$
    with used as (
        select user_id, email, last_seen_at from vestibule.sessions
        where token_name is null and personal_name is null and last_seen_at > now() - make_interval(secs => p_seconds)
            and expires_at > now() and last_seen_at + idle_timeout > now()
        order by last_seen_at desc limit p_most + 1
    )
    select *, (select count(*) from used) > p_most from (
        select distinct on (user_id) * from (select * from used order by last_seen_at desc limit p_most) latest
        order by user_id, last_seen_at desc
    ) users
    order by last_seen_at desc
$$;
grant execute on function vestibule.active_users to vestibule_admin;

create function vestibule.count_events(p_event text, p_day timestamp with time zone)
returns bigint
language plpgsql volatile set search_path = pg_catalog, pg_temp set enable_seqscan = off set jit = off set max_parallel_workers_per_gather = 0
as $$
declare
    day_end timestamptz := p_day + interval '24 hours';
    -- A row of the last minute may have an earlier one behind it that is not yet committed.
    settled timestamptz := least(day_end, now() - interval '1 minute');
    kept vestibule.audit_days;
    fresh bigint;
    unsettled bigint;
begin
    select * into kept from vestibule.audit_days where day = p_day and event = p_event;
    select count(*) filter (where at < settled), count(*) filter (where at >= settled) into fresh, unsettled
    from vestibule.audit
    where event collate "C" = p_event and at >= coalesce(kept.counted_until, p_day) and at < day_end;

    kept.total := coalesce(kept.total, 0) + fresh;
    if fresh >= 100 then
        insert into vestibule.audit_days as d values (p_day, p_event, kept.total, settled)
        on conflict (day, event) do update set total = excluded.total, counted_until = excluded.counted_until
        where d.counted_until < excluded.counted_until;
    end if;
    return kept.total + unsettled;
end $$;

-- One row for each of the last p_days in UTC, 31 at most, and today last.
create function vestibule.logins_by_day(p_days integer)
returns TABLE(day timestamp with time zone, logins bigint, failures bigint, lockouts bigint)
language sql volatile security definer set search_path = pg_catalog, pg_temp
as $$
    select day, vestibule.count_events('login', day), vestibule.count_events('login_failed', day),
           vestibule.count_events('lockout', day)
    from (
        select date_trunc('day', now(), 'UTC') - ago * interval '24 hours' as day
        from generate_series(least(p_days, 31) - 1, 0, -1) ago
    ) days
$$;
grant execute on function vestibule.logins_by_day to vestibule_admin;

-- Forgets the days that are losing audit rows, and counts the others, so that a reader finds little
-- left to count.
create function vestibule.keep_audit_days(p_audit_retention interval)
returns void
language sql volatile set search_path = pg_catalog, pg_temp
as $$
    delete from vestibule.audit_days where day < now() - least(p_audit_retention, interval '32 days');
    select vestibule.logins_by_day(ceil(
        date_part('epoch', date_trunc('day', now(), 'UTC') - now() + p_audit_retention) / 86400
    )::integer);
$$;
