import { expect, test } from 'vitest';
import { addressToBind, addressToTell, whereaboutsOf } from '../src/whereabouts.ts';

const FREE_PORT = 5000;

test.each([
  [{}, '127.0.0.1', '127.0.0.1:0', '127.0.0.1:5000'],
  [{}, '10.0.0.5', '10.0.0.5:0', '10.0.0.5:5000'],
  [{}, 'fd00::5', '[fd00::5]:0', '[fd00::5]:5000'],
  [{ listen: 7400 }, '10.0.0.5', '10.0.0.5:7400', '10.0.0.5:7400'],
  [{ listen: '10.1.0.5' }, '10.0.0.5', '10.1.0.5:0', '10.1.0.5:5000'],
  [{ listen: '*:7400' }, '10.0.0.5', '0.0.0.0:7400', '10.0.0.5:7400'],
  [{ advertise: 'pod.example' }, '127.0.0.1', '0.0.0.0:0', 'pod.example:5000'],
  [{ advertise: 'fd00::5' }, '127.0.0.1', '[::]:0', '[fd00::5]:5000'],
  [{ advertise: 'tcp://a.example:7400' }, '127.0.0.1', '0.0.0.0:7400', 'a.example:7400'],
  [
    { listen: '7400', advertise: 'nat.example:17400' },
    '10.0.0.5',
    '0.0.0.0:7400',
    'nat.example:17400',
  ],
])('%j, from %s', (options, localHost, bound, told) => {
  const whereabouts = whereaboutsOf(options);
  const address = addressToBind(whereabouts, localHost);
  expect(address).toBe(`tcp://${bound}`);
  const boundAddress = address.replace(/:0$/, `:${FREE_PORT}`);
  expect(addressToTell(whereabouts, localHost, boundAddress)).toBe(`tcp://${told}`);
});

test.each(['', 65_536, -1, 1.5, 'a:b', '[nope]:1', 'ipc:///tmp/x', {}, null])(
  'listen: %j is refused',
  (listen) => {
    expect(() => whereaboutsOf({ listen })).toThrow(/listen: expected a port/);
  },
);
