// node-opcua on loopback, announced nowhere. Arguments: the port, and a folder for its certificates.
const ua = require("node-opcua"), readline = require("readline");
const [port, folder] = process.argv.slice(2);
const manager = (name) => new ua.OPCUACertificateManager({ rootFolder: `${folder}/${name}`, automaticallyAcceptUnknownCertificate: false });
const TYPES = { Ia: "Float", Ib: "Float", Ic: "Double", Air: "Int16", Jacket: "Float", Closed: "Boolean" };

(async () => {
  const policies = ua.SecurityPolicy;
  const server = new ua.OPCUAServer({
    port: +port, host: "127.0.0.1", hostname: "127.0.0.1", registerServerMethod: ua.RegisterServerMethod.HIDDEN,
    serverCertificateManager: manager("server"), userCertificateManager: manager("users"),
    securityPolicies: [policies.None, policies.Basic256Sha256, policies.Aes128_Sha256_RsaOaep, policies.Aes256_Sha256_RsaPss],
    userManager: { isValidUser: (name, password) => name === "relay" && password === "sesame" },
  });
  await server.initialize();
  const space = server.engine.addressSpace, plant = space.registerNamespace("urn:plant");
  const miner = plant.addFolder(space.rootFolder.objects, { browseName: "Miner" });
  const nodes = Object.entries(TYPES).map(([name, dataType]) => plant.addVariable({ componentOf: miner, browseName: name, nodeId: `s=${name}`, dataType }));
  for await (const line of readline.createInterface({ input: process.stdin })) {
    const state = JSON.parse(line);
    for (const node of nodes) {
      const name = node.browseName.name, bad = state.bad === true ? "UncertainLastUsableValue" : state.bad;
      node.setValueFromSource({ dataType: TYPES[name], value: state[name] }, ua.StatusCodes[(name === "Ib" && bad) || "Good"]);
    }
    if (!server.begun) server.begun = await server.start().then(() => true);
    server.engine.setServerState(ua.ServerState[state.server || "Running"]);
    console.log("taken");
  }
  process.exit();
})();
