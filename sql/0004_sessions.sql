-- Sessions: opening, reading, activity and ending. An API token is a session with a name.

create table vestibule.sessions (
    -- SHA-256 of the id, which only the browser holds.
    key bytea primary key check (length(key) = 32),
    -- Names the session in lists; opens nothing.
    handle uuid not null default gen_random_uuid(),
    user_id uuid not null,
    email text not null,
    token_name text,
    supabase_session uuid,
    sealed bytea not null,
    -- Grows whenever the sealed contents change or go out of date.
    version integer not null default 1,
    -- The role or the user changed: the session must be refreshed before it passes again.
    outdated boolean not null default false,
    refresh_not_before timestamptz not null default '-infinity',
    refresh_running boolean not null default false,
    refresh_failures integer not null default 0,
    created_at timestamptz not null default now(),
    last_seen_at timestamptz not null default now(),
    idle_timeout interval not null,
    -- Purge waits a quarter longer than the idle timeout, for activity that is not yet written.
    purge_after timestamptz not null,
    expires_at timestamptz not null,
    address inet,
    user_agent text
);
alter table vestibule.sessions enable row level security;
create index sessions_by_user on vestibule.sessions (user_id);
create index sessions_by_end on vestibule.sessions (least(expires_at, purge_after));
create unique index sessions_by_token_name on vestibule.sessions (token_name) where token_name is not null;

-- When a user last changed. Its row lock orders a change against a login that is under way.
create table vestibule.user_changes (
    user_id uuid primary key,
    changed_at timestamptz not null
);
alter table vestibule.user_changes enable row level security;

-- Tells every instance to read these sessions again. A notification is only ever that hint, as
-- any role may send one.
create function vestibule.announce(p_keys bytea[]) returns void
language plpgsql volatile set search_path = pg_catalog, pg_temp
as $$
begin
    if cardinality(p_keys) > 500 then
        perform pg_notify('vestibule', '*');
    else
        perform pg_notify('vestibule', encode(k, 'base64')) from unnest(p_keys) k;
    end if;
end $$;

-- Announces and audits the deletion of live sessions, by whatever route, a manual DELETE included.
create function vestibule.sessions_deleted() returns trigger
language plpgsql volatile security definer set search_path = pg_catalog, pg_temp
as $$
declare
    cause jsonb := nullif(current_setting('vestibule.cause', true), '');
begin
    if tg_op = 'TRUNCATE' then
        perform pg_notify('vestibule', '*');
        perform vestibule.record_event('revocation', null, null, inet_client_addr(), null, 'truncated in SQL');
        return null;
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

create trigger deleted after delete on vestibule.sessions referencing old table as gone
    for each statement execute function vestibule.sessions_deleted();
create trigger truncated after truncate on vestibule.sessions
    for each statement execute function vestibule.sessions_deleted();

-- Deletes sessions, telling the trigger above why. Gives the rows that went.
create function vestibule.end_sessions(
    p_keys bytea[], p_event text, p_detail text, p_address inet, p_user_agent text
) returns table (key bytea, sealed bytea)
language plpgsql volatile security definer set search_path = pg_catalog, pg_temp set enable_seqscan = off
as $$
begin
    perform set_config('vestibule.cause', jsonb_build_object(
        'event', p_event, 'detail', p_detail, 'address', p_address, 'user_agent', p_user_agent
    )::text, true);
    return query delete from vestibule.sessions s where s.key = any (p_keys) returning s.key, s.sealed;
    perform set_config('vestibule.cause', '', true);
end $$;

-- Stores a new session and ends those it replaces. When the user has had p_limit sessions in
-- p_limit_seconds it changes nothing and gives the seconds until there is room.
create function vestibule.open_session(
    p_key bytea, p_sealed bytea, p_user_id uuid, p_email text, p_supabase_session uuid,
    p_expires_at timestamptz, p_idle_seconds float8, p_method text, p_address inet, p_user_agent text,
    p_replaces bytea[], p_limit integer, p_limit_seconds float8,
    out retry_after float8, out replaced_keys bytea[], out replaced_sealed bytea[]
)
language plpgsql volatile security definer set search_path = pg_catalog, pg_temp
as $$
declare
    idle interval := make_interval(secs => p_idle_seconds);
    changed timestamptz;
begin
    insert into vestibule.user_changes as c values (p_user_id, '-infinity')
    on conflict (user_id) do update set changed_at = c.changed_at
    returning c.changed_at into changed;

    select a.retry_after into retry_after from vestibule.spend_attempt(
        array[sha256('sessions'::bytea || uuid_send(p_user_id))], array[p_limit], array[p_limit_seconds],
        'new sessions', p_email, p_address, p_user_agent
    ) a;
    if retry_after is not null then
        return;
    end if;

    select array_agg(e.key), array_agg(e.sealed) into replaced_keys, replaced_sealed
    from vestibule.end_sessions(p_replaces, 'logout', 'replaced by a new login', p_address, p_user_agent) e;

    insert into vestibule.sessions (
        key, sealed, user_id, email, supabase_session, expires_at, idle_timeout, purge_after,
        address, user_agent, outdated
    ) values (
        p_key, p_sealed, p_user_id, p_email, p_supabase_session, p_expires_at, idle, now() + idle * 1.25,
        p_address, p_user_agent,
        -- This login may have read the user just before a change that could not yet see its row.
        p_supabase_session is not null and changed > now() - interval '1 minute'
    );
    perform vestibule.record_event('login', p_user_id, p_email, p_address, p_user_agent, p_method);
end $$;

-- Records activity in a batch, and never waits for a lock. Gives the keys to try again, and those
-- of sessions that are over.
create function vestibule.touch_sessions(
    p_keys bytea[], p_seen_at timestamptz[], out locked bytea[], out gone bytea[]
)
language sql volatile security definer set search_path = pg_catalog, pg_temp set enable_seqscan = off
as $$
    with free as materialized (
        select key from vestibule.sessions where key = any (p_keys) for update skip locked
    ), touched as (
        update vestibule.sessions s
        set last_seen_at = t.seen_at, purge_after = t.seen_at + s.idle_timeout * 1.25
        from unnest(p_keys, p_seen_at) t (key, seen_at)
        where s.key = t.key and s.key = any (array(select key from free)) and s.last_seen_at < t.seen_at
    )
    select array(select key from vestibule.sessions where key = any (p_keys) except select key from free),
           array(select unnest(p_keys) except
                 select key from vestibule.sessions where key = any (p_keys) and expires_at > now())
$$;

-- Gives a session if it is live. p_seen_at is the caller's own latest activity, written or not.
-- Late in the idle timeout this request's activity cannot wait for a batch, and is written here.
create function vestibule.read_session(p_key bytea, p_seen_at timestamptz)
returns table (sealed bytea, version integer, outdated boolean, last_seen_at timestamptz, idle_seconds float8)
language plpgsql volatile security definer set search_path = pg_catalog, pg_temp
as $$
begin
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

create function vestibule.count_sessions() returns bigint
language sql stable security definer set search_path = pg_catalog, pg_temp
as $$
    select count(*) from vestibule.sessions
    where token_name is null and expires_at > now() and last_seen_at + idle_timeout > now()
$$;

-- An instance hears its own beat only if notifications reach it.
create function vestibule.heartbeat(p_listener text, p_beat text) returns void
language sql volatile security definer set search_path = pg_catalog, pg_temp
as $$ select pg_notify('vestibule_' || p_listener, p_beat) $$;

grant execute on function
    vestibule.open_session, vestibule.read_session, vestibule.touch_sessions, vestibule.end_sessions,
    vestibule.count_sessions, vestibule.heartbeat
    to vestibule_service;

select vestibule.finish_migration(4);
