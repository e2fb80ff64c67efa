-- Names the console's admin in the audit rows of a transaction, whichever function writes them. Any
-- role can make the setting, so it counts only for a login that could act as an admin anyway.
create or replace function vestibule.sign_audit_row() returns trigger
language plpgsql stable set search_path = pg_catalog, pg_temp
as $$
declare
    admin jsonb;
begin
    if pg_has_role(session_user, 'vestibule_admin', 'usage')
        or pg_has_role(session_user, (select relowner from pg_class where oid = tg_relid), 'usage')
    then
        admin := current_setting('vestibule.admin');
        new.actor := (admin ->> 'name') || ' via ' || session_user;
        new.address := admin ->> 'address';
        new.user_agent := admin ->> 'user_agent';
        if new.event in ('revocation', 'token_revoked', 'personal_token_revoked') then
            new.detail := regexp_replace(new.detail, 'by the operator$', 'by an admin');
        end if;
    end if;
    return new;
end $$;

select vestibule.finish_migration(29);
