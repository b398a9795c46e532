// Between the `store` interface and the npm package's drivers, in both directions.

const timesOf = (now, dropAt) => ({ now: Number(now), dropAt: dropAt === undefined ? undefined : Number(dropAt) });

/** The `store` import over a synchronous driver. */
export function storeOver(driver) {
  class Connection {
    static open(name, args) {
      driver.onOpen?.(name, args);
      return new Connection();
    }

    isAtomic = () => driver.atomic;
    operationLimit = () => driver.operationLimit;
    read = (key) => driver.read(key);
    swap = (key, expected, next, now, dropAt) => driver.swap(key, expected, next, timesOf(now, dropAt));
    listKeys = (prefix, cursor, limit, now) => driver.list({ prefix, cursor, limit, now: Number(now) });
  }
  return { "edgesession:session/store": { Connection } };
}

/** A driver over a store component's connection. */
export function driverOver(connection) {
  return {
    atomic: connection.isAtomic(),
    read: (key) => connection.read(key),
    swap: (key, expected, next, { now, dropAt }) =>
      connection.swap(key, expected, next, BigInt(now), dropAt === undefined ? undefined : BigInt(dropAt)),
    list: ({ prefix, cursor, limit, now }) => connection.listKeys(prefix, cursor, limit, BigInt(now)),
  };
}
