// The hub checks what it is sent, and what it prints.
import { once } from 'node:events';
import { createConnection } from 'node:net';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { describeSave } from '../../daemon/watch/report.js';
import { Decoder, encode, WireError, type Field } from '../../daemon/watch/wire.js';
import { useScratch } from '../support/scratch.js';
import { M, moduleM, startAnswering } from './session.js';

const scratch = useScratch();

test('messages survive any cutting into chunks', () => {
  const field = fc.uint8Array().map((bytes) => Buffer.from(bytes).toString('latin1'));
  const property = fc.property(fc.array(fc.array(field)), fc.integer({ min: 1, max: 40 }), (messages, size) => {
    const bytes = Buffer.concat(messages.map(encode));
    const decoder = new Decoder();
    const decoded: string[][] = [];
    for (let at = 0; at < bytes.length; at += size) decoded.push(...decoder.push(bytes.subarray(at, at + size)));
    expect(decoded).toEqual(messages);
  });
  fc.assert(property, { seed: 1 });
});

test('a damaged message is decoded or refused, and nothing else', () => {
  const property = fc.property(fc.nat(), fc.nat(255), (place, value) => {
    const bytes = encode(['file', 0, 0, '/a', 'text', '']);
    bytes[place % bytes.length] = value;
    try {
      expect(new Decoder().push(bytes).flat().join('').length).toBeLessThan(bytes.length);
    } catch (error) {
      expect(error).toBeInstanceOf(WireError);
    }
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});

test('a client that talks nonsense is dropped with the cause, and the others are still served', async () => {
  const program = await startAnswering(scratch, moduleM('sub f { 10 }'));
  const path = await program.ask('$ENV{FASTER_WATCH_SOCKET}');
  const hello = encode(['hello', 1, 77]);
  for (const [cause, ...messages] of [
    ['another version', encode(['hello', 999, 77])],
    ['did not say hello', encode(['native', 'f', 1])],
    ['too long', Buffer.from([255, 255, 255, 255])],
    ['no known form', hello, encode(['file', 0])],
    ['not a number', hello, encode(['file', 'x', 0, '/a', '', ''])],
    ['not absolute', hello, encode(['file', 0, 0, 'a', '', ''])],
    ['unknown file', hello, encode(['result', 5, 1])],
  ] as const) {
    const socket = createConnection(path).resume();
    socket.write(Buffer.concat(messages));
    await once(socket, 'close');
    expect(await program.report()).toContain(cause);
  }
  expect(await program.edit(M, '10', '20')).toBe('lib/M.pm: swapped M::f');
});

test('old code that turns native while a save is on its way does not pass for the new code', async () => {
  const files = { ...moduleM('sub f { 10 }'), 'Other.pm': 'sub g { 1 }\n1;\n' };
  const program = await startAnswering(scratch, files, { args: ['--verbose', '-Ilib', 'main.pl'] });
  const socket = createConnection(await program.ask('$ENV{FASTER_WATCH_SOCKET}'));
  const send = (...messages: Field[][]): boolean => socket.write(Buffer.concat(messages.map(encode)));
  send(['hello', 1, 77], ['file', 0, 0, program.path('Other.pm'), files['Other.pm'], ''], ['native', 'main::g', 1]);
  await program.message(/main::g is native/);
  program.write('Other.pm', program.edited('Other.pm', '{ 1 }', '{ 2 }'));
  const [[, id, serial]] = new Decoder().push((await once(socket, 'data'))[0]);
  send(['native', 'main::g', 1], ['result', id, serial, 'swapped', 1, 'main::g'], ['native', 'main::g', 0]);
  expect(await program.message(/main::g/)).toContain('swapped main::g');
  expect(await program.message(/main::g/)).toBe('faster: main::g is native (from the cache)');
  socket.destroy();
});

test('text from the program stays on one line, and cannot steer the terminal', () => {
  const outcome = { file: '/p/a\nb.pm', subs: [], added: [], removed: [], restart: [], error: 'one\n\x1b[2Jtwo\n' };
  const save = { paths: [outcome.file], milliseconds: 1, waiting: new Set<number>() };
  const { text } = describeSave(save, [{ process: 1, outcome }], '/p');
  expect(text).toBe('a b.pm: the old code keeps running: one [2Jtwo');
});
