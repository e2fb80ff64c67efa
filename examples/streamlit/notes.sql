-- The table that app.py reads. Run this in your project's SQL editor.

create table public.notes (
    id bigint generated always as identity primary key,
    author uuid not null references auth.users on delete cascade,
    body text not null
);
create index on public.notes (author);

alter table public.notes enable row level security;
grant select on public.notes to authenticated;
create policy "Users read their own notes" on public.notes
    for select to authenticated using (author = (select auth.uid()));

-- A first note for each of today's users.
insert into public.notes (author, body)
select id, 'A note for ' || coalesce(email, id::text) from auth.users;
