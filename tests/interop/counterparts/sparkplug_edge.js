// Eclipse Tahu's edge node mine/lc1, with the device miner. Its argument is the broker's port. Data go by alias.
const readline = require("readline");
const TYPES = { Ia: "Float", Ib: "Float", Ic: "Double", Air: "Int16", Jacket: "Float", Closed: "Boolean" };
let client, state, born = false;

const metric = (name) => ({
  alias: Object.keys(TYPES).indexOf(name) + 1, type: TYPES[name], value: state[name], timestamp: Date.now(),
  properties: { Quality: { type: "Int32", value: name === "Ib" && state.bad ? 0 : 192 } },
});
const payload = (metrics) => ({ timestamp: Date.now(), metrics });
const send = (metrics) => born && client.publishDeviceData("miner", payload(metrics), { compress: !!state.compress, algorithm: state.compress });

function birth() {
  const pump = { name: "Pump", type: "Template", value: { isDefinition: false, templateRef: "Motor", metrics: [{ name: "Amps", type: "UInt32", value: 42 }] } };
  client.publishNodeBirth(payload([{ name: "Node Control/Rebirth", type: "Boolean", value: false }, pump]));
  if ((born = !state.dead)) client.publishDeviceBirth("miner", payload(Object.keys(TYPES).map((name) => ({ name, ...metric(name) }))));
}

function start() {
  client = require("sparkplug-client").newClient({ serverUrl: `mqtt://127.0.0.1:${process.argv[2]}`, username: "", password: "", groupId: "mine", edgeNode: "lc1", clientId: "lc1", keepalive: 2 });
  client.on("ncmd", (asked) => asked.metrics.some((each) => each.name === "Node Control/Rebirth" && each.value) && birth());
  setInterval(() => state.quiet || send(Object.keys(TYPES).map(metric)), 200);
  return new Promise((resolve) => client.on("birth", () => resolve(birth())));
}

(async () => {
  for await (const line of readline.createInterface({ input: process.stdin })) {
    state = JSON.parse(line);
    if (!client) await start();
    if (state.dead && born) (born = false), client.publishDeviceDeath("miner", payload([]));
    if (!state.dead && !born) birth();
    if (state.history) send([{ ...metric("Ic"), value: 999, isHistorical: true }]);
    if (state.skip) client.incrementSeqNum();
    console.log("taken");
  }
  process.exit();
})();
