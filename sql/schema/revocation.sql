-- Written by `make schema`, to be read. To change a definition, add a migration.

-- Tells every instance to read these sessions again. A notification is only ever that hint, as
-- any role may send one.
create function vestibule.announce(p_keys bytea[])
returns void
language plpgsql volatile set search_path = pg_catalog, pg_temp
as $$
begin
    if cardinality(p_keys) > 500 then
        perform pg_notify('vestibule', '*');
    else
        perform pg_notify('vestibule', encode(k, 'base64')) from unnest(p_keys) k;
    end if;
end $$;

-- Announces and audits the deletion of live sessions, by whatever route, a manual DELETE included,
-- and revokes their JWTs.
create function vestibule.sessions_deleted()
returns trigger
language plpgsql volatile security definer set search_path = pg_catalog, pg_temp
as $$
declare
    cause jsonb := nullif(current_setting('vestibule.cause', true), '');
    reason text := case when cause is null then 'deleted in SQL' else cause ->> 'detail' end;
begin
    if tg_op = 'TRUNCATE' then
        delete from vestibule.pending_logins where true;
        perform pg_notify('vestibule', '*');
        perform vestibule.cut_off_jwts('{*}', null);
        perform vestibule.record_event('revocation', null, null, inet_client_addr(), null, 'truncated in SQL');
        return null;
    end if;
    -- A manual DELETE does not say how much it meant, so its users' pending logins end too.
    if cause is null then
        delete from vestibule.pending_logins
        where user_id in (select user_id from gone where least(expires_at, purge_after) > now());
    end if;
    perform vestibule.announce(array(select key from gone where least(expires_at, purge_after) > now()));
    perform vestibule.revoke_jwts(array_agg(supabase_session), array_agg(distinct user_id))
    from gone where supabase_session is not null and (cause is not null or least(expires_at, purge_after) > now())
    having count(*) > 0;
    insert into vestibule.audit (event, user_id, email, address, user_agent, detail)
    select case when personal_name is null then coalesce(cause ->> 'event', 'revocation')
                else 'personal_token_revoked' end,
           user_id, coalesce(token_name, email),
           case when cause is null then inet_client_addr() else (cause ->> 'address')::inet end,
           cause ->> 'user_agent',
           nullif(concat_ws(': ', personal_name, reason), '')
    from gone where least(expires_at, purge_after) > now();
    return null;
end $$;

-- Deletes sessions, telling the trigger above why. Gives the rows that went. The keys from before
-- and after a step-up both end a session.
create function vestibule.end_sessions(
    p_keys bytea[],
    p_event text,
    p_detail text,
    p_address inet,
    p_user_agent text
)
returns TABLE(key bytea, sealed bytea)
language plpgsql volatile security definer set search_path = pg_catalog, pg_temp set enable_seqscan = off set jit = off set max_parallel_workers_per_gather = 0
as $$
begin
    -- As at most logins. For an empty array the planner takes any partial index, and reads all of it.
    if coalesce(cardinality(p_keys), 0) = 0 then
        return;
    end if;
    perform set_config('vestibule.cause', jsonb_build_object(
        'event', p_event, 'detail', p_detail, 'address', p_address, 'user_agent', p_user_agent
    )::text, true);
    return query delete from vestibule.sessions s
    where s.key = any (p_keys) or s.next_key = any (p_keys) or s.previous_key = any (p_keys)
    returning case when s.next_key = any (p_keys) then s.next_key else s.key end,
              case when s.next_key = any (p_keys) then s.next_sealed else s.sealed end;
    perform set_config('vestibule.cause', '', true);
end $$;
grant execute on function vestibule.end_sessions to vestibule_service;

-- An instance hears its own beat only if notifications reach it.
create function vestibule.heartbeat(p_listener text, p_beat text)
returns void
language sql volatile security definer set search_path = pg_catalog, pg_temp
as $$ select pg_notify('vestibule_' || p_listener, p_beat) $$;
grant execute on function vestibule.heartbeat to vestibule_service;

-- Each of the next three gives the number of live sessions that it ended.
create function vestibule.revoke_session(p_id uuid)
returns bigint
language sql volatile security definer set search_path = pg_catalog, pg_temp
as $$
    select count(*) from vestibule.end_sessions(
        -- Locked, or a step-up could change the key before the deletion.
        array(select key from vestibule.sessions where handle = p_id and token_name is null for update),
        'revocation', 'by the operator', inet_client_addr(), null
    )
$$;
grant execute on function vestibule.revoke_session to vestibule_admin;

-- An address stands for its users, and so for sessions that began under an earlier address too.
-- Whoever brings only JWTs is known by no id here, so the address itself is cut off as well.
create function vestibule.revoke_user(p_user_id uuid, p_email text)
returns bigint
language sql volatile security definer set search_path = pg_catalog, pg_temp
as $$
    select vestibule.cut_off_jwts(array[vestibule.email_subject(p_email)], null) where p_email <> '';
    select vestibule.end_sessions_of(
        array(
            select p_user_id where p_user_id is not null
            union
            select user_id from vestibule.sessions_of(null, p_email)
            union
            select user_id from vestibule.pending_logins where lower(email) = lower(p_email)
        ),
        'by the operator'
    )
$$;
grant execute on function vestibule.revoke_user to vestibule_admin;

create function vestibule.revoke_all_sessions()
returns bigint
language sql volatile security definer set search_path = pg_catalog, pg_temp
as $$
    select vestibule.cut_off_jwts('{*}', null);
    select vestibule.end_sessions_of(array(select user_id from vestibule.present_users()), 'by the operator')
$$;
grant execute on function vestibule.revoke_all_sessions to vestibule_admin;

-- Ends the sessions, JWTs and pending logins of these users, but no API token, nor the pending login
-- p_spared. Gives how many were live.
create function vestibule.end_sessions_of(p_user_ids uuid[], p_detail text, p_spared bytea DEFAULT NULL::bytea)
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

    perform vestibule.cut_off_jwts(p_user_ids::text[], p_user_ids);
    delete from vestibule.pending_logins where user_id = any (p_user_ids) and key is distinct from p_spared;

    select array_agg(key), count(*) filter (where expires_at > now() and last_seen_at + idle_timeout > now())
    into keys, live
    from vestibule.sessions where user_id = any (p_user_ids) and token_name is null;
    perform vestibule.end_sessions(keys, 'revocation', p_detail, inet_client_addr(), null);
    return live;
end $$;
