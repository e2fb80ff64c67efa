-- Written by `make schema`, to be read. To change a definition, add a migration.

create table vestibule.audit (
    id bigint generated always as identity not null,
    at timestamp with time zone not null default clock_timestamp(),
    event text not null,
    user_id uuid,
    email text,
    address inet,
    user_agent text,
    detail text,
    -- The database login that made the change: the service's, an operator's or Supabase Auth's.
    actor text not null default SESSION_USER,
    PRIMARY KEY (id)
);
alter table vestibule.audit enable row level security;
CREATE INDEX audit_by_address ON vestibule.audit USING btree (((host(address) || ' '::text) || event) COLLATE "C", at, id) WHERE address IS NOT NULL;
CREATE INDEX audit_by_email ON vestibule.audit USING btree (((lower(email) || ' '::text) || event) COLLATE "C", at, id) WHERE email IS NOT NULL;
CREATE INDEX audit_by_event ON vestibule.audit USING btree (event COLLATE "C", at, id);
CREATE INDEX audit_by_time ON vestibule.audit USING btree (at);
CREATE INDEX audit_by_user ON vestibule.audit USING btree (user_id, at) WHERE user_id IS NOT NULL;
CREATE TRIGGER append_only BEFORE UPDATE OR TRUNCATE ON vestibule.audit FOR EACH STATEMENT EXECUTE FUNCTION vestibule.refuse_audit_change();
CREATE TRIGGER keep_recent BEFORE DELETE ON vestibule.audit FOR EACH ROW WHEN (old.at > (now() - '24:00:00'::interval)) EXECUTE FUNCTION vestibule.refuse_audit_change();
CREATE TRIGGER signed BEFORE INSERT ON vestibule.audit FOR EACH ROW WHEN (current_setting('vestibule.admin'::text, true) <> ''::text) EXECUTE FUNCTION vestibule.sign_audit_row();

create function vestibule.refuse_audit_change()
returns trigger
language plpgsql stable set search_path = pg_catalog, pg_temp
as $$
begin
    raise exception 'vestibule.audit is append-only; purge removes rows that are a day old or more';
end $$;

create function vestibule.record_event(
    p_event text,
    p_user_id uuid,
    p_email text,
    p_address inet,
    p_user_agent text,
    p_detail text
)
returns void
language sql volatile security definer set search_path = pg_catalog, pg_temp
as $$
    insert into vestibule.audit (event, user_id, email, address, user_agent, detail)
    values (p_event, p_user_id, p_email, p_address, p_user_agent, p_detail)
$$;
grant execute on function vestibule.record_event to vestibule_service;

create function vestibule.list_sign_ins(p_user_id uuid)
returns TABLE(at timestamp with time zone, address inet, user_agent text)
language sql stable security definer set search_path = pg_catalog, pg_temp
as $$
    select at, address, user_agent from vestibule.audit_page(p_user_id, null, 'login', null, null, null, null, null, 10)
    where p_user_id is not null
$$;
grant execute on function vestibule.list_sign_ins to vestibule_service;
