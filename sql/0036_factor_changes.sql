-- Ends what Supabase ends unseen when second factors change, so that lists show only what works.

-- With a user's first factor, Supabase ends all their other sessions. This ends those sessions and
-- personal tokens here. Gives their keys.
create function vestibule.end_for_first_factor(p_user_id uuid, p_keep bytea, p_address inet, p_user_agent text)
returns bytea[]
language sql volatile security definer set search_path = pg_catalog, pg_temp as $$
    -- Before the sessions' rows, as every revocation does.
    insert into vestibule.user_changes as c values (p_user_id, '-infinity')
    on conflict (user_id) do update set changed_at = c.changed_at;
    select coalesce(array_agg(e.key), '{}') from vestibule.end_sessions(
        array(
            select key from vestibule.sessions
            where user_id = p_user_id and key <> p_keep and token_name is null
            order by key for update
        ),
        'revocation', 'second factor set up', p_address, p_user_agent
    ) e
$$;
grant execute on function vestibule.end_for_first_factor to vestibule_service;

-- Ends the user's personal tokens, unless their login is known to have given another kind of second
-- factor than p_kind. Gives their keys.
create function vestibule.end_tokens_of_factor(p_user_id uuid, p_kind text, p_address inet, p_user_agent text)
returns bytea[]
language sql volatile security definer set search_path = pg_catalog, pg_temp as $$
    select coalesce(array_agg(e.key), '{}') from vestibule.end_sessions(
        array(
            select key from vestibule.sessions
            where user_id = p_user_id and personal_name is not null
              and coalesce(substring(method from ' and (\w+)$'), p_kind) = p_kind
            order by key for update
        ),
        'revocation', 'second factor removed', p_address, p_user_agent
    ) e
$$;
grant execute on function vestibule.end_tokens_of_factor to vestibule_service;

drop function vestibule.store_step_up;

-- Stores the tokens of a step-up, and the session's next id. A null p_version stands for any. Gives
-- the keys of the sessions that changed, or null when the session is gone.
create function vestibule.store_step_up(
    p_key bytea, p_version integer, p_sealed bytea, p_next_key bytea, p_next_sealed bytea, p_enrolled boolean,
    p_address inet, p_user_agent text, p_kind text default 'totp', p_is_first_factor boolean default false
)
returns bytea[]
language plpgsql volatile security definer set search_path = pg_catalog, pg_temp as $$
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
    if p_is_first_factor then
        perform vestibule.end_for_first_factor(own.user_id, p_key, p_address, p_user_agent);
    end if;
    update vestibule.sessions set sealed = p_sealed, refresh_failures = 0 where key = p_key returning * into own;
    perform vestibule.store_next_key(p_key, own.version, p_next_key, p_next_sealed);
    return keys;
end $$;
grant execute on function vestibule.store_step_up to vestibule_service;

-- Whether the user's latest change of email address came after p_since and led to p_email.
create function vestibule.has_changed_email(p_user_id uuid, p_email text, p_since timestamptz)
returns boolean
language sql stable security definer set search_path = pg_catalog, pg_temp as $$
    select coalesce((
        select lower(email) = lower(p_email) from vestibule.audit
        where user_id = p_user_id and at >= p_since and event = 'email_changed'
        order by at desc limit 1
    ), false)
$$;
grant execute on function vestibule.has_changed_email to vestibule_service;

-- The address that the user last asked for after p_since, unless a change of address or of password
-- followed. A request that was not sent does not count.
create function vestibule.read_pending_email(p_user_id uuid, p_since timestamptz)
returns text
language sql stable security definer set search_path = pg_catalog, pg_temp as $$
    select case when event = 'email_change_requested' then substring(detail from '^to (.*@.*)') end
    from (
        select at, event, detail, lead(event) over (order by at) as next_event from vestibule.audit
        where user_id = p_user_id and at >= p_since and (
            event in ('email_change_requested', 'email_changed', 'password_changed')
            or (event = 'email_change_failed' and detail = 'not sent')
        )
    ) events
    where event <> 'email_change_failed'
      and (event, next_event) is distinct from ('email_change_requested', 'email_change_failed')
    order by at desc limit 1
$$;
grant execute on function vestibule.read_pending_email to vestibule_service;

select vestibule.finish_migration(36);
