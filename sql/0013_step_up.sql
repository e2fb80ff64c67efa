-- A step-up that no interruption can lose, and revocations that reach a login to its last moment.

alter table vestibule.sessions
    -- What the session becomes when the id from a step-up is first used, and its version at the step-up.
    add column next_key bytea,
    add column next_sealed bytea,
    add column next_version integer,
    -- The key that a step-up replaced. It opens nothing, but still ends the session.
    add column previous_key bytea;
create index sessions_by_next_key on vestibule.sessions (next_key) where next_key is not null;
create index sessions_by_previous_key on vestibule.sessions (previous_key) where previous_key is not null;

alter table vestibule.pending_logins add column claimed boolean not null default false;

-- Stores the tokens of a step-up, and the id that the session takes when that is first used. So
-- whichever cookie the browser ends up with works. A null p_version stands for any. Gives the keys
-- of the sessions that changed, or null when the session is gone.
create function vestibule.store_step_up(
    p_key bytea,
    p_version integer,
    p_sealed bytea,
    p_next_key bytea,
    p_next_sealed bytea,
    p_enrolled boolean,
    p_address inet,
    p_user_agent text
)
returns bytea[]
language plpgsql volatile security definer set search_path = pg_catalog, pg_temp
as $$
declare
    own vestibule.sessions;
    keys bytea[] := array[p_key];
begin
    -- Before the session's row, as a revocation does.
    insert into vestibule.user_changes as c (user_id, changed_at)
    select user_id, '-infinity' from vestibule.sessions where key = p_key
    on conflict (user_id) do update set changed_at = c.changed_at;

    select * into own from vestibule.sessions
    where key = p_key and version = coalesce(p_version, version) for update;
    if not found then
        return null;
    end if;
    perform vestibule.record_event('step_up', own.user_id, own.email, p_address, p_user_agent, 'totp');
    if p_enrolled then
        keys := vestibule.record_factor_change('factor_added', own.user_id, own.email, p_address, p_user_agent);
    end if;
    update vestibule.sessions
    set sealed = p_sealed, version = version + 1, refresh_failures = 0,
        next_key = p_next_key, next_sealed = p_next_sealed, next_version = version + 1,
        -- While the new cookie is on its way, no refresh gives the old one the second factor.
        refresh_running = p_next_key is not null,
        refresh_not_before = case when p_next_key is null then '-infinity' else now() + interval '3 seconds' end
    where key = p_key;
    perform vestibule.announce(array[p_key]);
    return keys;
end $$;

-- Moves a session to the id that a step-up gave it, if p_next_key is one.
create function vestibule.move_to_next_key(p_next_key bytea)
returns void
language plpgsql volatile set search_path = pg_catalog, pg_temp
as $$
declare
    left_behind bytea;
begin
    -- Revoking a user takes this lock too, and would otherwise miss a key that changes under it.
    insert into vestibule.user_changes as c (user_id, changed_at)
    select user_id, '-infinity' from vestibule.sessions where next_key = p_next_key
    on conflict (user_id) do update set changed_at = c.changed_at;

    update vestibule.sessions
    set previous_key = key, key = next_key, sealed = next_sealed, version = version + 1,
        outdated = outdated or version <> next_version,
        next_key = null, next_sealed = null, next_version = null,
        refresh_running = false, refresh_not_before = '-infinity'
    where next_key = p_next_key
    returning previous_key into left_behind;
    if found then
        perform vestibule.announce(array[left_behind]);
    end if;
end $$;

-- Gives a session if it is live. p_seen_at is the caller's own latest activity, written or not.
-- Late in the idle timeout this request's activity cannot wait for a batch, and is written here.
create or replace function vestibule.read_session(p_key bytea, p_seen_at timestamptz)
returns table (sealed bytea, version integer, outdated boolean, last_seen_at timestamptz, idle_seconds double precision)
language plpgsql volatile security definer set search_path = pg_catalog, pg_temp
as $$
begin
    if not exists (select from vestibule.sessions s where s.key = p_key) then
        perform vestibule.move_to_next_key(p_key);
    end if;
    select s.sealed, s.version, s.outdated, s.last_seen_at, date_part('epoch', s.idle_timeout)
    into sealed, version, outdated, last_seen_at, idle_seconds
    from vestibule.sessions s
    where s.key = p_key and s.expires_at > now() and greatest(s.last_seen_at, p_seen_at) + s.idle_timeout > now();
    if not found then
        return;
    end if;
    if date_part('epoch', now() - last_seen_at) > idle_seconds / 2 then
        if cardinality((vestibule.touch_sessions(array[p_key], array[now()])).locked) = 0 then
            last_seen_at := now();
        end if;
    end if;
    return next;
end $$;

-- Deletes sessions, telling the trigger above why. Gives the rows that went. The keys from before
-- and after a step-up both end a session.
create or replace function vestibule.end_sessions(
    p_keys bytea[],
    p_event text,
    p_detail text,
    p_address inet,
    p_user_agent text
)
returns table (key bytea, sealed bytea)
language plpgsql volatile security definer set search_path = pg_catalog, pg_temp set enable_seqscan = off
as $$
begin
    perform set_config('vestibule.cause', jsonb_build_object(
        'event', p_event, 'detail', p_detail, 'address', p_address, 'user_agent', p_user_agent
    )::text, true);
    return query delete from vestibule.sessions s
    where s.key = any (p_keys) or s.next_key = any (p_keys) or s.previous_key = any (p_keys)
    returning case when s.next_key = any (p_keys) then s.next_key else s.key end,
              case when s.next_key = any (p_keys) then s.next_sealed else s.sealed end;
    perform set_config('vestibule.cause', '', true);
end $$;

-- Gives 'claimed' with the sealed contents, or why not: 'changed' (the caller's version is old or
-- the row is gone), 'running' (elsewhere) or 'resting' (after a failure).
create or replace function vestibule.claim_refresh(
    p_key bytea,
    p_version integer,
    p_lease_seconds double precision,
    OUT outcome text,
    OUT sealed bytea,
    OUT failures integer
)
returns record
language plpgsql volatile security definer set search_path = pg_catalog, pg_temp
as $$
begin
    update vestibule.sessions s
    set refresh_running = true, refresh_not_before = now() + make_interval(secs => p_lease_seconds),
        -- A lease that ran out is a failure too.
        refresh_failures = s.refresh_failures + s.refresh_running::integer
    where s.key = p_key and s.version = p_version and s.refresh_not_before <= now()
    returning 'claimed', s.sealed, s.refresh_failures into outcome, sealed, failures;
    if not found then
        outcome := coalesce((
            select case when s.refresh_running then 'running' else 'resting' end
            from vestibule.sessions s where s.key = p_key and s.version = p_version
        ), 'changed');
    end if;
end $$;

-- Changes a session's contents under the refresh lease, and gives that up. A null
-- p_supabase_session keeps the one it has. False if the session has changed or is gone.
create function vestibule.reseal_session(p_key bytea, p_version integer, p_sealed bytea, p_supabase_session uuid)
returns boolean
language plpgsql volatile security definer set search_path = pg_catalog, pg_temp
as $$
begin
    update vestibule.sessions
    set sealed = p_sealed, supabase_session = coalesce(p_supabase_session, supabase_session),
        version = version + 1, refresh_running = false, refresh_not_before = '-infinity'
    where key = p_key and version = p_version;
    if not found then
        return false;
    end if;
    perform vestibule.announce(array[p_key]);
    return true;
end $$;

-- True for one caller only. The row stays until the session is stored, so that a revocation always
-- finds one of the two.
create function vestibule.claim_pending_login(p_key bytea)
returns boolean
language sql volatile security definer set search_path = pg_catalog, pg_temp
as $$
    with won as (update vestibule.pending_logins set claimed = true where key = p_key and not claimed returning key)
    select exists (select from won)
$$;

-- A revocation of the user, or any other change to them, voids a login that began before it.
create or replace function vestibule.read_pending_login(p_key bytea)
returns bytea
language sql stable security definer set search_path = pg_catalog, pg_temp
as $$
    select p.sealed from vestibule.pending_logins p
    where p.key = p_key and not p.claimed and p.expires_at > now() and not exists (
        select from vestibule.user_changes c where c.user_id = p.user_id and c.changed_at > p.created_at
    )
$$;

drop function vestibule.end_sessions_of;

-- Ends the sessions and pending logins of these users, but no API token, nor the pending login
-- p_spared. Gives how many were live.
create function vestibule.end_sessions_of(p_user_ids uuid[], p_detail text, p_spared bytea default null)
returns bigint
language plpgsql volatile set search_path = pg_catalog, pg_temp
as $$
declare
    keys bytea[];
    live bigint;
begin
    -- Waits for a login that is being stored, so that the next statement sees its row.
    insert into vestibule.user_changes
    select id, clock_timestamp() from unnest(p_user_ids) id group by id order by id
    on conflict (user_id) do update set changed_at = excluded.changed_at;

    delete from vestibule.pending_logins where user_id = any (p_user_ids) and key is distinct from p_spared;

    select array_agg(key), count(*) filter (where expires_at > now() and last_seen_at + idle_timeout > now())
    into keys, live
    from vestibule.sessions where user_id = any (p_user_ids) and token_name is null;
    perform vestibule.end_sessions(keys, 'revocation', p_detail, inet_client_addr(), null);
    return live;
end $$;

-- Ends the user's session p_handle, or without one all of them and their pending logins, but never
-- p_keep. Gives their keys.
create or replace function vestibule.end_other_sessions(
    p_user_id uuid,
    p_keep bytea,
    p_handle uuid,
    p_detail text,
    p_address inet,
    p_user_agent text
)
returns bytea[]
language sql volatile security definer set search_path = pg_catalog, pg_temp
as $$
    delete from vestibule.pending_logins where user_id = p_user_id and p_handle is null;
    select coalesce(array_agg(e.key), '{}') from vestibule.end_sessions(
        -- Locked, or a step-up could change a key between this list and the deletion.
        array(
            select key from vestibule.sessions
            where user_id = p_user_id and key <> p_keep and token_name is null
              and (p_handle is null or handle = p_handle)
            order by key for update
        ),
        'revocation', p_detail, p_address, p_user_agent
    ) e
$$;

-- Announces and audits the deletion of live sessions, by whatever route, a manual DELETE included.
create or replace function vestibule.sessions_deleted()
returns trigger
language plpgsql volatile security definer set search_path = pg_catalog, pg_temp
as $$
declare
    cause jsonb := nullif(current_setting('vestibule.cause', true), '');
begin
    if tg_op = 'TRUNCATE' then
        delete from vestibule.pending_logins where true;
        perform pg_notify('vestibule', '*');
        perform vestibule.record_event('revocation', null, null, inet_client_addr(), null, 'truncated in SQL');
        return null;
    end if;
    -- A manual DELETE does not say how much it meant, so its users' pending logins end too.
    if cause is null then
        delete from vestibule.pending_logins
        where user_id in (select user_id from gone where least(expires_at, purge_after) > now());
    end if;
    perform vestibule.announce(array(select key from gone where least(expires_at, purge_after) > now()));
    insert into vestibule.audit (event, user_id, email, address, user_agent, detail)
    select coalesce(cause ->> 'event', 'revocation'), user_id, coalesce(token_name, email),
           case when cause is null then inet_client_addr() else (cause ->> 'address')::inet end,
           cause ->> 'user_agent',
           case when cause is null then 'deleted in SQL' else cause ->> 'detail' end
    from gone where least(expires_at, purge_after) > now();
    return null;
end $$;

grant execute on function vestibule.store_step_up, vestibule.reseal_session, vestibule.claim_pending_login
    to vestibule_service;

select vestibule.finish_migration(13);
