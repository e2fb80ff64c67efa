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

void vestibule_set_value(ngx_variable_value_t *value, ngx_str_t text) {
    *value = (ngx_variable_value_t){.len = text.len, .valid = 1, .data = text.data};
}

ngx_str_t vestibule_value(const ngx_variable_value_t *value) {
    return (ngx_str_t){.len = value->not_found ? 0 : value->len, .data = value->data};
}

ngx_connection_t *vestibule_http2_connection(const ngx_http_request_t *r) {
#if (NGX_HTTP_V2)
    if (r->stream) {
        return r->stream->connection->connection;
    }
#endif
    return NULL;
}
