-- Written by `make schema`, to be read. To change a definition, add a migration.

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
    OUT keys bytea[],
    OUT is_alone boolean
)
returns record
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
