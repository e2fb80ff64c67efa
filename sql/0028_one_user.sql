-- One user's rows are found through the user's index, also where Postgres has no statistics, as after
-- a restore. It then takes the partial indexes of all sessions to be tiny, so these queries avoid
-- the words of those indexes' conditions.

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

-- Ends the user's session p_handle, or without one all of them and their pending logins, but never
-- p_keep, and no personal token. Gives their keys.
create or replace function vestibule.end_other_sessions(
    p_user_id uuid, p_keep bytea, p_handle uuid, p_detail text, p_address inet, p_user_agent text
) returns bytea[]
language sql volatile security definer set search_path = pg_catalog, pg_temp
as $$
    delete from vestibule.pending_logins where user_id = p_user_id and p_handle is null;
    select coalesce(array_agg(e.key), '{}') from vestibule.end_sessions(
        -- Locked, or a step-up could change a key between this list and the deletion.
        array(
            select key from vestibule.sessions
            where user_id = p_user_id and key <> p_keep and num_nonnulls(token_name, personal_name) = 0
              and (p_handle is null or handle = p_handle)
            order by key for update
        ),
        'revocation', p_detail, p_address, p_user_agent
    ) e
$$;

-- The session p_own comes first.
create or replace function vestibule.list_devices(p_user_id uuid, p_own bytea)
returns table (handle uuid, is_own boolean, at timestamptz, address inet, user_agent text)
language sql stable security definer set search_path = pg_catalog, pg_temp
as $$
    select handle, key = p_own, case when key = p_own then now() else last_seen_at end, address, user_agent
    from vestibule.sessions_of(p_user_id, null)
    where personal_name is null and least(expires_at, purge_after) > now()
    order by 2 desc, 3 desc
$$;

-- Up to p_limit live sessions, or personal tokens, after the row that p_after_* describe. They are
-- one user's, or everyone's, or by email address those whose address begins with p_search.
--
-- Each call is planned with its arguments, so only the conditions and the order that apply are left.
create or replace function vestibule.session_page(
    p_tokens boolean, p_user_id uuid, p_email text, p_search text, p_newest_first boolean,
    p_after_email text, p_after_created_at timestamptz, p_after_id uuid, p_limit bigint
) returns table (
    id uuid, user_id uuid, email text, name text, read_only boolean, created_at timestamptz,
    last_seen_at timestamptz, last_used_at timestamptz, expires_at timestamptz, address inet, user_agent text
)
language plpgsql stable security definer set search_path = pg_catalog, pg_temp
set plan_cache_mode = force_custom_plan set enable_sort = off set enable_seqscan = off
set jit = off set max_parallel_workers_per_gather = 0 as $$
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

alter function vestibule.list_tokens set enable_seqscan = off;

create function vestibule.find_local_account(p_email text) returns setof vestibule.local_accounts
language sql stable security definer set search_path = pg_catalog, pg_temp
as $$ select * from vestibule.local_accounts where email = p_email $$;
grant execute on function vestibule.find_local_account to vestibule_admin;

select vestibule.finish_migration(28);
