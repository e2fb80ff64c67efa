-- Stores the id that a session takes when that is first used, under the refresh lease. So whichever
-- cookie the browser ends up with works. A null p_next_key only gives up the lease. False if the
-- session has changed or is gone.
create function vestibule.store_next_key(p_key bytea, p_version integer, p_next_key bytea, p_next_sealed bytea)
returns boolean
language plpgsql volatile security definer set search_path = pg_catalog, pg_temp
as $$
begin
    update vestibule.sessions
    set version = version + 1, next_key = p_next_key, next_sealed = p_next_sealed, next_version = version + 1,
        -- While the new cookie is on its way, no refresh gives the old one new tokens.
        refresh_running = p_next_key is not null,
        refresh_not_before = case when p_next_key is null then '-infinity' else now() + interval '3 seconds' end
    where key = p_key and version = p_version;
    if not found then
        return false;
    end if;
    perform vestibule.announce(array[p_key]);
    return true;
end $$;
grant execute on function vestibule.store_next_key to vestibule_service;

-- Stores the tokens of a step-up, and the session's next id. A null p_version stands for any. Gives
-- the keys of the sessions that changed, or null when the session is gone.
create or replace function vestibule.store_step_up(
    p_key bytea,
    p_version integer,
    p_sealed bytea,
    p_next_key bytea,
    p_next_sealed bytea,
    p_enrolled boolean,
    p_address inet,
    p_user_agent text,
    p_kind text default 'totp'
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
    perform vestibule.record_event('step_up', own.user_id, own.email, p_address, p_user_agent, p_kind);
    if p_enrolled then
        keys := vestibule.record_factor_change('factor_added', own.user_id, own.email, p_address, p_user_agent, p_kind);
    end if;
    update vestibule.sessions set sealed = p_sealed, refresh_failures = 0 where key = p_key returning * into own;
    perform vestibule.store_next_key(p_key, own.version, p_next_key, p_next_sealed);
    return keys;
end $$;

-- How the user signed in, as the audit trail names it, and the credential id of their passkey.
-- Sessions from before this migration have neither.
alter table vestibule.sessions add column method text;
alter table vestibule.sessions add column passkey text;

-- Stores a new session and ends those it replaces. When the user has had p_limit sessions in
-- p_limit_seconds it changes nothing and gives the seconds until there is room.
create or replace function vestibule.open_session(
    p_key bytea,
    p_sealed bytea,
    p_user_id uuid,
    p_email text,
    p_supabase_session uuid,
    p_expires_at timestamptz,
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
        address, user_agent, method, outdated
    ) values (
        p_key, p_sealed, p_user_id, p_email, p_supabase_session, p_expires_at, idle, now() + idle * 1.25,
        p_address, p_user_agent, p_method,
        -- This login may have read the user just before a change that could not yet see its row.
        p_supabase_session is not null and changed > now() - interval '1 minute'
    );
    perform vestibule.record_event('login', p_user_id, p_email, p_address, p_user_agent, p_method);
end $$;

-- Records the passkey that opened a session. True if the user has removed one lately: that removal
-- could not yet see this session, so the caller must ask Supabase whether the passkey still exists.
create function vestibule.record_passkey(p_key bytea, p_credential text)
returns boolean
language sql volatile security definer set search_path = pg_catalog, pg_temp
as $$
    with own as (update vestibule.sessions set passkey = p_credential where key = p_key returning user_id)
    select exists (
        select from vestibule.audit
        -- Longer than a login may wait for its second factor.
        where user_id = (select user_id from own) and at > now() - interval '10 minutes' and event = 'passkey_removed'
    )
$$;
grant execute on function vestibule.record_passkey to vestibule_service;

-- Audits the removal of a passkey. Ends the user's pending logins, and each of their sessions and
-- personal tokens but p_keep that a passkey may have opened, unless that is known to be one of
-- p_remaining. Gives their keys, and whether p_keep is now the user's only one.
create function vestibule.record_passkey_removal(
    p_user_id uuid,
    p_email text,
    p_keep bytea,
    p_passkey_id uuid,
    p_remaining text[],
    p_address inet,
    p_user_agent text,
    out keys bytea[],
    out is_alone boolean
)
language plpgsql volatile security definer set search_path = pg_catalog, pg_temp
as $$
begin
    -- Waits for a login that is being stored. A later one finds the audit row.
    insert into vestibule.user_changes as c values (p_user_id, '-infinity')
    on conflict (user_id) do update set changed_at = c.changed_at;
    perform vestibule.record_event('passkey_removed', p_user_id, p_email, p_address, p_user_agent, p_passkey_id::text);
    delete from vestibule.pending_logins where user_id = p_user_id;

    select coalesce(array_agg(e.key), '{}') into keys from vestibule.end_sessions(
        array(
            select s.key from vestibule.sessions s
            where s.user_id = p_user_id and s.key <> p_keep and s.token_name is null
              and (s.passkey = any (p_remaining)) is not true
              and coalesce(s.method like 'passkey%', (
                  select bool_or(a.detail like 'passkey%') from vestibule.audit a
                  where a.user_id = p_user_id and a.event = 'login'
                    and a.at between s.created_at and s.created_at + interval '1 minute'
              ), true)
            order by s.key for update
        ),
        'revocation', 'passkey removed', p_address, p_user_agent
    ) e;
    is_alone := not exists (
        select from vestibule.sessions s
        where s.user_id = p_user_id and s.key <> p_keep and least(s.expires_at, s.purge_after) > now()
    );
end $$;
grant execute on function vestibule.record_passkey_removal to vestibule_service;

select vestibule.finish_migration(32);
