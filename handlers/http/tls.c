#include "handlers/http/tls.h"

#include <errno.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { MAX_CHAIN = 16 };

struct certificate {
    gnutls_pcert_st chain[MAX_CHAIN];
    unsigned length;
    gnutls_privkey_t key;
    struct certificate *previous; /* kept, since a handshake may still use it */
};

/* Process-wide because GnuTLS gives its callback no context. */
static struct certificate *_Atomic current;

static void free_certificate(struct certificate *certificate)
{
    for (unsigned i = 0; i < certificate->length; i++)
        gnutls_pcert_deinit(&certificate->chain[i]);
    gnutls_privkey_deinit(certificate->key);
    free(certificate);
}

static enum status read_chain(struct certificate *certificate, const char *path, struct error *err)
{
    unsigned length = MAX_CHAIN;
    int result = gnutls_pcert_list_import_x509_file(certificate->chain, &length, path,
                                                    GNUTLS_X509_FMT_PEM, NULL, NULL, 0);
    if (result < 0)
        return fail(err, ST_INVALID, "tls-certificate %s is not a readable PEM certificate: %s",
                    path, access(path, R_OK) ? strerror(errno) : gnutls_strerror(result));
    certificate->length = length;
    return ST_OK;
}

static enum status read_key(struct certificate *certificate, const char *path, struct error *err)
{
    gnutls_datum_t text = {0};
    int result = gnutls_load_file(path, &text);
    if (result >= 0)
        result = gnutls_privkey_init(&certificate->key);
    if (result >= 0)
        result =
            gnutls_privkey_import_x509_raw(certificate->key, &text, GNUTLS_X509_FMT_PEM, NULL, 0);
    if (text.data)
        explicit_bzero(text.data, text.size);
    gnutls_free(text.data);
    if (result < 0)
        return fail(err, ST_INVALID, "tls-key %s is not a readable, unencrypted PEM key: %s", path,
                    access(path, R_OK) ? strerror(errno) : gnutls_strerror(result));
    return ST_OK;
}

static bool key_fits(const struct certificate *certificate)
{
    unsigned char ours[64], certified[64];
    size_t our_size = sizeof ours, certified_size = sizeof certified;
    gnutls_pubkey_t public = NULL;
    bool fits = gnutls_pubkey_init(&public) >= 0 &&
                gnutls_pubkey_import_privkey(public, certificate->key, 0, 0) >= 0 &&
                gnutls_pubkey_get_key_id(public, 0, ours, &our_size) >= 0 &&
                gnutls_pubkey_get_key_id(certificate->chain[0].pubkey, 0, certified,
                                         &certified_size) >= 0 &&
                our_size == certified_size && memcmp(ours, certified, our_size) == 0;
    gnutls_pubkey_deinit(public);
    return fits;
}

enum status tls_load(const char *certificate_path, const char *key_path, struct error *err)
{
    struct certificate *certificate = calloc(1, sizeof *certificate);
    if (!certificate)
        return fail_memory(err);
    enum status status = read_chain(certificate, certificate_path, err);
    if (status == ST_OK)
        status = read_key(certificate, key_path, err);
    if (status == ST_OK && !key_fits(certificate))
        status =
            fail(err, ST_INVALID, "tls-key %s is not the key of %s", key_path, certificate_path);
    if (status != ST_OK) {
        free_certificate(certificate);
        return status;
    }
    certificate->previous = current;
    current = certificate;
    return ST_OK;
}

void tls_unload(void)
{
    while (current) {
        struct certificate *certificate = current;
        current = certificate->previous;
        free_certificate(certificate);
    }
}

int tls_present(gnutls_session_t session, const gnutls_datum_t *authorities, int authority_count,
                const gnutls_pk_algorithm_t *algorithms, int algorithm_count,
                gnutls_pcert_st **chain, unsigned *length, gnutls_privkey_t *key)
{
    (void)session, (void)authorities, (void)authority_count;
    (void)algorithms, (void)algorithm_count;
    struct certificate *certificate = current;
    *chain = certificate->chain;
    *length = certificate->length;
    *key = certificate->key;
    return 0;
}
