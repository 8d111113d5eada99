/** Parts of the daemon that keep connections of their own. A client names one in its handshake. */
import type { Socket } from 'node:net';

export interface ServiceContext {
  log(message: string): void;
}

export interface Service {
  /** The socket is paused, has an 'error' listener, and holds any bytes that followed the handshake. */
  accept(socket: Socket, peer: { pid: number }): void;
  /** Shown by `faster status --json`. */
  status?(): unknown;
  close(): Promise<void>;
}

export interface ServiceModule {
  createService(context: ServiceContext): Service;
}

/** Each is loaded at its first connection. */
export const SERVICES: Readonly<Record<string, () => Promise<ServiceModule>>> = {
  watch: () => import('./watch/service.js'),
};
