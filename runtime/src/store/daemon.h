/* Lasting connections to a service of the daemon; daemon/services.ts lists them. */
#ifndef FX_STORE_DAEMON_H
#define FX_STORE_DAEMON_H

/* Returns a connected, non-blocking, close-on-exec socket on a high descriptor, with the peer checked and the
 * handshake sent; all later bytes belong to the service. Or returns -1, having started the daemon if there was none:
 * ask again later. Never blocks, keeps errno, and may be called from any thread and after fork. */
int fx_daemon_connect(const char *service);

#endif
