/* The other half of flags.rs. */

#include <ngx_config.h>
#include <ngx_core.h>
#include <ngx_http.h>

#define FLAG(name)                                                                      \
    unsigned vestibule_##name(const ngx_http_request_t *r) { return r->name; }          \
    void vestibule_set_##name(ngx_http_request_t *r, unsigned value) { r->name = value; }

FLAG(count)
FLAG(expect_tested)
FLAG(header_only)
FLAG(header_sent)
FLAG(keepalive)
FLAG(uri_changes)
FLAG(valid_unparsed_uri)
