-- Optional, for sessions that are kept in the Supabase project's own database.
--
-- Ends Vestibule's sessions and JWTs at once when Supabase bans or deletes a user, or ends a session of its
-- own: on a sign-out, and for the user's other sessions on a password change or a second factor.
-- Without this file these take effect at the next recheck, which sessions do without once it is run.
--
-- Run it after `vestibule migrate` and as the same role, which is `postgres` on hosted Supabase.
-- It can be run again at any time, also when it has given up waiting for a lock.
--
-- To remove it: drop function vestibule.follow_supabase_auth cascade;

begin;
-- Supabase Auth's statements would queue behind ours.
set local lock_timeout = '200ms';
set local client_min_messages = warning;

-- Takes the triggers with it, which only the owner of their tables could drop by name.
drop function if exists vestibule.follow_supabase_auth cascade;

-- Runs inside Supabase Auth's statements, so it turns each error into a warning and waits only
-- briefly for a lock. A session that it fails to end still ends at its next refresh.
create function vestibule.follow_supabase_auth() returns trigger
language plpgsql volatile security definer
set search_path = pg_catalog, pg_temp
set lock_timeout = '200ms'
as $$
declare
    users uuid[];
    -- Null stands for all sessions of those users.
    ended uuid[];
    reason text := 'deleted at Supabase';
    step text;
begin
    if tg_table_name = 'sessions' then
        select array_agg(distinct user_id), array_agg(id) into users, ended from changed;
        reason := 'signed out at Supabase';
    elsif tg_op = 'DELETE' then
        select array_agg(id) into users from changed;
    else
        select array_agg(id), case when bool_and(deleted_at is null) then 'banned at Supabase' else reason end
        into users, reason from changed where banned_until > now() or deleted_at is not null;
    end if;
    -- A full queue of notifications would fail the commit, where no handler can catch it.
    if users is null or pg_notification_queue_usage() > 0.9 then
        return null;
    end if;

    -- Each step stands alone, so that one locked row does not save the others.
    foreach step in array array['logins under way', 'free rows', 'locked rows', 'JWTs'] loop
        begin
            case step
            when 'logins under way' then
                insert into vestibule.user_changes (user_id, changed_at)
                select id, clock_timestamp() from unnest(users) id order by id
                on conflict (user_id) do update set changed_at = excluded.changed_at;
            when 'free rows' then
                perform vestibule.end_sessions(array(
                    select key from vestibule.sessions
                    where user_id = any (users) and (ended is null or supabase_session = any (ended))
                    for update skip locked
                ), 'revocation', reason, null, null);
            when 'locked rows' then
                perform vestibule.end_sessions(array(
                    select key from vestibule.sessions
                    where user_id = any (users) and (ended is null or supabase_session = any (ended))
                    for update
                ), 'revocation', reason, null, null);
            else
                perform vestibule.cut_off_jwts(users::text[], users) where ended is null;
                perform vestibule.revoke_jwts(ended, users) where ended is not null;
            end case;
        exception when others then
            raise warning 'Vestibule could not follow Supabase Auth (%): %', step, sqlerrm;
        end;
    end loop;
    return null;
exception when others then
    raise warning 'Vestibule could not follow Supabase Auth: %', sqlerrm;
    return null;
end $$;

-- No trigger names a column: Supabase's migrations could then neither change nor drop it.
create trigger vestibule_user_changed after update on auth.users referencing new table as changed
    for each statement execute function vestibule.follow_supabase_auth();
create trigger vestibule_user_deleted after delete on auth.users referencing old table as changed
    for each statement execute function vestibule.follow_supabase_auth();
create trigger vestibule_session_ended after delete on auth.sessions referencing old table as changed
    for each statement execute function vestibule.follow_supabase_auth();

revoke all on function vestibule.follow_supabase_auth from public, anon, authenticated, service_role;

commit;
