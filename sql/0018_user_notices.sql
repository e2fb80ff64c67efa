-- Instances also keep answers about a user that belong to no session, such as roles on resources.
-- Earlier releases ignore the notification that names the user.

-- For an app's trigger: the user's sessions read their role and claims again before they next pass,
-- and every instance forgets the user's roles on resources.
create or replace function vestibule.reload_user(p_user_id uuid) returns void
language plpgsql volatile security definer set search_path = pg_catalog, pg_temp
as $$
declare
    keys bytea[];
begin
    insert into vestibule.user_changes values (p_user_id, clock_timestamp())
    on conflict (user_id) do update set changed_at = excluded.changed_at;

    -- Before the sessions, so that whoever hears of those finds no old answer about their user.
    perform pg_notify('vestibule', 'user ' || p_user_id);

    -- The new version also voids a refresh that is under way, which may have read the old role.
    with marked as (
        update vestibule.sessions
        set outdated = true, version = version + 1, refresh_running = false, refresh_not_before = '-infinity'
        where user_id = p_user_id and supabase_session is not null
        returning key
    )
    select array_agg(key) into keys from marked;
    perform vestibule.announce(keys);
end $$;

select vestibule.finish_migration(18);
