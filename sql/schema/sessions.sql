-- Written by `make schema`, to be read. To change a definition, add a migration.

create table vestibule.sessions (
    -- SHA-256 of the id, which only the browser holds.
    key bytea not null,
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
    refresh_not_before timestamp with time zone not null default '-infinity'::timestamp with time zone,
    refresh_running boolean not null default false,
    refresh_failures integer not null default 0,
    created_at timestamp with time zone not null default now(),
    last_seen_at timestamp with time zone not null default now(),
    idle_timeout interval not null,
    -- Purge waits a quarter longer than the idle timeout, for activity that is not yet written.
    purge_after timestamp with time zone not null,
    expires_at timestamp with time zone not null,
    address inet,
    user_agent text,
    token_role text,
    next_key bytea,
    next_sealed bytea,
    next_version integer,
    previous_key bytea,
    token_groups text[],
    personal_name text,
    read_only boolean,
    rechecked_at timestamp with time zone not null default now(),
    method text,
    passkey text,
    CHECK (length(key) = 32),
    PRIMARY KEY (key)
);
alter table vestibule.sessions enable row level security;
CREATE INDEX personal_tokens_by_email ON vestibule.sessions USING btree (lower(email) COLLATE "C") WHERE personal_name IS NOT NULL;
CREATE INDEX personal_tokens_by_start ON vestibule.sessions USING btree (created_at, handle) WHERE personal_name IS NOT NULL;
CREATE INDEX sessions_by_activity ON vestibule.sessions USING btree (last_seen_at) WHERE token_name IS NULL AND personal_name IS NULL;
CREATE INDEX sessions_by_email ON vestibule.sessions USING btree (lower(email) COLLATE "C");
CREATE INDEX sessions_by_end ON vestibule.sessions USING btree (LEAST(expires_at, purge_after));
CREATE INDEX sessions_by_handle ON vestibule.sessions USING btree (handle);
CREATE INDEX sessions_by_next_key ON vestibule.sessions USING btree (next_key) WHERE next_key IS NOT NULL;
CREATE UNIQUE INDEX sessions_by_personal_name ON vestibule.sessions USING btree (user_id, personal_name) WHERE personal_name IS NOT NULL;
CREATE INDEX sessions_by_previous_key ON vestibule.sessions USING btree (previous_key) WHERE previous_key IS NOT NULL;
CREATE INDEX sessions_by_start ON vestibule.sessions USING btree (created_at, handle) WHERE token_name IS NULL AND personal_name IS NULL;
CREATE UNIQUE INDEX sessions_by_token_name ON vestibule.sessions USING btree (token_name) WHERE token_name IS NOT NULL;
CREATE INDEX sessions_by_user ON vestibule.sessions USING btree (user_id);
CREATE TRIGGER deleted AFTER DELETE ON vestibule.sessions REFERENCING OLD TABLE AS gone FOR EACH STATEMENT EXECUTE FUNCTION vestibule.sessions_deleted();
CREATE TRIGGER ended AFTER DELETE ON vestibule.sessions REFERENCING OLD TABLE AS gone FOR EACH STATEMENT EXECUTE FUNCTION vestibule.record_session_lengths();
CREATE TRIGGER truncated AFTER TRUNCATE ON vestibule.sessions FOR EACH STATEMENT EXECUTE FUNCTION vestibule.sessions_deleted();

-- Stores a new session and ends those it replaces. When the user has had p_limit sessions in
-- p_limit_seconds it changes nothing and gives the seconds until there is room. Without p_limit, the
-- session is not counted.
create function vestibule.open_session(
    p_key bytea,
    p_sealed bytea,
    p_user_id uuid,
    p_email text,
    p_supabase_session uuid,
    p_expires_at timestamp with time zone,
    p_idle_seconds double precision,
    p_method text,
    p_address inet,
    p_user_agent text,
    p_replaces bytea[],
    p_limit integer,
    p_limit_seconds double precision,
    OUT retry_after double precision,
    OUT replaced_keys bytea[],
    OUT replaced_sealed bytea[]
)
returns record
language plpgsql volatile security definer set search_path = pg_catalog, pg_temp
as $$
declare
    idle interval := make_interval(secs => p_idle_seconds);
    changed timestamptz;
begin
    insert into vestibule.user_changes as c values (p_user_id, '-infinity')
    on conflict (user_id) do update set changed_at = c.changed_at
    returning c.changed_at into changed;

    if p_limit is not null then
        select a.retry_after into retry_after from vestibule.spend_attempt(
            array[sha256('sessions'::bytea || uuid_send(p_user_id))], array[p_limit], array[p_limit_seconds],
            'new sessions', p_email, p_address, p_user_agent
        ) a;
        if retry_after is not null then
            return;
        end if;
    end if;

    select array_agg(e.key), array_agg(e.sealed) into replaced_keys, replaced_sealed
    from vestibule.end_sessions(p_replaces, 'logout', 'replaced by a new login', p_address, p_user_agent) e;

    insert into vestibule.sessions (
        key, sealed, user_id, email, supabase_session, expires_at, idle_timeout, purge_after,
        address, user_agent, method, outdated
    ) values (
        p_key, p_sealed, p_user_id, p_email, p_supabase_session, p_expires_at, idle, now() + idle * 1.25,
        p_address, p_user_agent, p_method,
        -- This login may have read the user just before a change that could not yet see its row.
        p_supabase_session is not null and changed > now() - interval '1 minute'
    );
    perform vestibule.record_event('login', p_user_id, p_email, p_address, p_user_agent, p_method);
end $$;
grant execute on function vestibule.open_session to vestibule_service;

create function vestibule.count_sessions()
returns bigint
language sql stable security definer set search_path = pg_catalog, pg_temp
as $$
    select count(*) from vestibule.sessions
    where token_name is null and personal_name is null and expires_at > now() and last_seen_at + idle_timeout > now()
$$;
grant execute on function vestibule.count_sessions to vestibule_service;

-- The users that a revocation can reach: those with a session, and those who may be about to get one.
create function vestibule.present_users()
returns TABLE(user_id uuid, email text)
language sql stable set search_path = pg_catalog, pg_temp
as $$
    select user_id, email from vestibule.sessions where token_name is null
    union
    select user_id, email from vestibule.pending_logins
$$;

-- Records activity in a batch, and never waits for a lock. The same write claims the recheck of each
-- session that has had none for p_recheck_seconds. Gives the keys to try again, those of sessions
-- that are over, and for each of the free ones the age of its latest recheck, its version and, if the
-- caller is to ask Supabase, its contents.
create function vestibule.touch_sessions(
    p_keys bytea[],
    p_seen_at timestamp with time zone[],
    p_recheck_seconds double precision DEFAULT NULL::double precision,
    OUT locked bytea[],
    OUT gone bytea[],
    OUT free bytea[],
    OUT recheck_ages double precision[],
    OUT versions integer[],
    OUT claimed bytea[]
)
returns record
language sql volatile security definer set search_path = pg_catalog, pg_temp set enable_seqscan = off set jit = off set max_parallel_workers_per_gather = 0
as $$
    with free as materialized (
        select key, version, sealed, rechecked_at,
               rechecked_at <= now() - make_interval(secs => p_recheck_seconds) as is_due,
               supabase_session is not null and not outdated and expires_at > now() as has_question
        from vestibule.sessions where key = any (p_keys) for update skip locked
    ), touched as (
        update vestibule.sessions s
        set last_seen_at = greatest(s.last_seen_at, t.seen_at),
            purge_after = case when s.last_seen_at < t.seen_at then t.seen_at + s.idle_timeout * 1.25
                               else s.purge_after end,
            rechecked_at = case when s.rechecked_at <= now() - make_interval(secs => p_recheck_seconds) then now()
                                else s.rechecked_at end
        from unnest(p_keys, p_seen_at) t (key, seen_at)
        where s.key = t.key and s.key = any (array(select key from free))
          and (s.last_seen_at < t.seen_at or s.rechecked_at <= now() - make_interval(secs => p_recheck_seconds))
    )
    select array(select key from vestibule.sessions where key = any (p_keys) except select key from free),
           array(select unnest(p_keys) except
                 select key from vestibule.sessions where key = any (p_keys) and expires_at > now()),
           coalesce(array_agg(key), '{}'),
           coalesce(array_agg(case when is_due then 0 else date_part('epoch', now() - rechecked_at) end), '{}'),
           coalesce(array_agg(version), '{}'),
           coalesce(array_agg(
               case when is_due and has_question and not (select vestibule.has_supabase_triggers()) then sealed end
           ), '{}')
    from free
$$;
grant execute on function vestibule.touch_sessions to vestibule_service;

-- Gives a session if it is live. p_seen_at is the caller's own latest activity, written or not.
-- Late in the idle timeout this request's activity cannot wait for a batch, and is written here.
create function vestibule.read_session(p_key bytea, p_seen_at timestamp with time zone)
returns TABLE(sealed bytea, version integer, outdated boolean, last_seen_at timestamp with time zone, idle_seconds double precision, recheck_age double precision)
language plpgsql volatile security definer set search_path = pg_catalog, pg_temp
as $$
begin
    if not exists (select from vestibule.sessions s where s.key = p_key) then
        perform vestibule.move_to_next_key(p_key);
    end if;
    select s.sealed, s.version, s.outdated, s.last_seen_at, date_part('epoch', s.idle_timeout),
           date_part('epoch', now() - s.rechecked_at)
    into sealed, version, outdated, last_seen_at, idle_seconds, recheck_age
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
grant execute on function vestibule.read_session to vestibule_service;
