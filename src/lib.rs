//! A Supabase login in front of any app behind nginx.
