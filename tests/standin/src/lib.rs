//! A stand-in for Supabase Auth.
