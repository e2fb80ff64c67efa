-- The audit trail. Rows are written by the function that makes the change, in its transaction.

create table vestibule.audit (
    id bigint generated always as identity primary key,
    at timestamptz not null default clock_timestamp(),
    event text not null,
    user_id uuid,
    email text,
    address inet,
    user_agent text,
    detail text,
    -- The database login that made the change: the service's, an operator's or Supabase Auth's.
    actor text not null default session_user
);
alter table vestibule.audit enable row level security;
create index audit_by_time on vestibule.audit (at);
create index audit_by_user on vestibule.audit (user_id, at) where user_id is not null;

create function vestibule.refuse_audit_change() returns trigger
language plpgsql stable set search_path = pg_catalog, pg_temp
as $$
begin
    raise exception 'vestibule.audit is append-only; purge removes rows that are a day old or more';
end $$;

create trigger append_only before update or truncate on vestibule.audit
    for each statement execute function vestibule.refuse_audit_change();
create trigger keep_recent before delete on vestibule.audit
    for each row when (old.at > now() - interval '24 hours')
    execute function vestibule.refuse_audit_change();

create function vestibule.record_event(
    p_event text, p_user_id uuid, p_email text, p_address inet, p_user_agent text, p_detail text
) returns void
language sql volatile security definer set search_path = pg_catalog, pg_temp
as $$
    insert into vestibule.audit (event, user_id, email, address, user_agent, detail)
    values (p_event, p_user_id, p_email, p_address, p_user_agent, p_detail)
$$;

grant execute on function vestibule.record_event to vestibule_service;

select vestibule.finish_migration(2);
