// Compares two versions of this package's declarations. Plain assignability would not do: it misses a removed optional
// field and a narrowed parameter of a method, and it refuses a new value of an enum.
import path from "node:path";
import ts from "typescript";

/** Whether a program passes values of a type in, receives them, or only refers to the type by its name. */
type Use = "input" | "output" | "name";

/** A package's folder, and changes to make to the text of its files as they are read. */
export interface Version {
  folder: string;
  edit?: (text: string) => string;
}

/**
 * Lists what would keep a program written against one version from compiling against the next. `instances` is a module
 * that exports the package's generic types and functions with their type parameters filled in.
 */
export function breakingChanges(released: Version, current: Version, instances: string): string[] {
  const versions: Record<string, Version> = { released, current };
  const root = path.resolve("compared");
  // Both versions appear under this package, so that they share its React types. No such folder is on the disk.
  const readFile = (file: string): string | undefined => {
    const [name = "", ...rest] = path.relative(root, file).split(path.sep);
    const version = versions[name];
    if (!version) return ts.sys.readFile(file);
    if (rest[0] === "program.ts") return entryPoints(released) + instances;
    const text = ts.sys.readFile(path.join(version.folder, ...rest));
    // The compiler takes two packages with the same name and version for one.
    if (text && rest[0] === "package.json") return JSON.stringify({ ...JSON.parse(text), version: undefined });
    return text && version.edit ? version.edit(text) : text;
  };
  const options = { strict: true, module: ts.ModuleKind.NodeNext, target: ts.ScriptTarget.ES2022, types: [] };
  const host = ts.createCompilerHost(options);
  host.readFile = readFile;
  host.fileExists = (file) => readFile(file) !== undefined;
  host.directoryExists = (folder) => folder.startsWith(root) || ts.sys.directoryExists(folder);

  const files = Object.keys(versions).map((name) => path.join(root, name, "program.ts"));
  const program = ts.createProgram(files, options, host);
  const sources = files.map((file) => program.getSourceFile(file)!);
  // An import that does not resolve would make its types `any`, which is compatible with everything.
  const ours = program.getSourceFiles().filter(({ fileName }) => fileName.startsWith(root));
  const errors = ours.flatMap((source) => program.getSemanticDiagnostics(source));
  if (errors.length > 0) return errors.map((error) => ts.formatDiagnostic(error, host));

  const checker = program.getTypeChecker();
  const [before, after] = sources.map((source) => checker.getSymbolAtLocation(source)!);
  return new Comparison(checker).symbols(before!, after!);
}

/** Imports each entry point by the package's name, so that `exports` in package.json is compared too. */
function entryPoints({ folder }: Version): string {
  const manifest = ts.sys.readFile(path.join(folder, "package.json"))!;
  const { name, exports } = JSON.parse(manifest) as { name: string; exports: Record<string, unknown> };
  const specifiers = Object.keys(exports).map((entry) => path.posix.join(name, entry));
  return specifiers.map((specifier) => `export * as "${specifier}" from "${specifier}";\n`).join("");
}

class Comparison {
  readonly #checker: ts.TypeChecker;
  /** The pairs that are being compared, since a type may refer to itself. */
  readonly #open: { before: ts.Type; after: ts.Type; use: Use }[] = [];

  constructor(checker: ts.TypeChecker) {
    this.#checker = checker;
  }

  /** Compares two exports: a module by its own exports, and any other by its type. */
  symbols(before: ts.Symbol, after: ts.Symbol): string[] {
    const checker = this.#checker;
    if (before.flags & ts.SymbolFlags.Alias) before = checker.getAliasedSymbol(before);
    if (after.flags & ts.SymbolFlags.Alias) after = checker.getAliasedSymbol(after);
    if (before.flags & ts.SymbolFlags.Module) {
      const exports = checker.getExportsOfModule(after);
      const isValue = (module: ts.Symbol, name: string) => checker.getTypeOfSymbol(module).getProperty(name);
      return checker.getExportsOfModule(before).flatMap((symbol) => {
        const kept = exports.find(({ name }) => name === symbol.name);
        if (!kept || (isValue(before, symbol.name) && !isValue(after, symbol.name))) return [`${symbol.name} is gone`];
        return within(symbol.name, this.symbols(symbol, kept));
      });
    }
    if (before.flags & ts.SymbolFlags.Value) {
      return this.#types(checker.getTypeOfSymbol(before), checker.getTypeOfSymbol(after), "output");
    }
    return this.#types(checker.getDeclaredTypeOfSymbol(before), checker.getDeclaredTypeOfSymbol(after), "name");
  }

  #types(before: ts.Type, after: ts.Type, use: Use): string[] {
    if (before === after) return [];
    if (this.#open.some((pair) => pair.before === before && pair.after === after && pair.use === use)) return [];
    this.#open.push({ before, after, use });
    const changes = this.#unions(before, after, use);
    this.#open.pop();
    return changes;
  }

  /** An input may accept more than it did, and an output may return less. A set of strings may only grow. */
  #unions(before: ts.Type, after: ts.Type, use: Use): string[] {
    const changed = () => [`was ${this.#checker.typeToString(before)}, and is ${this.#checker.typeToString(after)}`];
    const [source, target] = use === "output" ? [after, before] : [before, after];
    if (target.flags & ts.TypeFlags.Unknown) return [];
    const strings = members(before).filter((type) => type.isStringLiteral());
    if (strings.some((type) => !this.#assignable(type, after))) return changed();

    return members(source).flatMap((type) => {
      if (isGeneric(type)) return members(target).some(isGeneric) ? [] : changed();
      if (type.isStringLiteral() && strings.length > 0) return [];
      if (!isObject(type)) return this.#assignable(type, target) ? [] : changed();
      const compare = (other: ts.Type) =>
        use === "output" ? this.#objects(other, type, use) : this.#objects(type, other, use);
      return fewest(members(target).filter(isObject).map(compare)) ?? changed();
    });
  }

  #assignable(source: ts.Type, target: ts.Type): boolean {
    return this.#checker.isTypeAssignableTo(source, target);
  }

  #objects(before: ts.Type, after: ts.Type, use: Use): string[] {
    const checker = this.#checker;
    if (before === after) return [];
    const arrays = checker.isArrayType(before) && checker.isArrayType(after);
    const [source, target] = use === "output" ? [after, before] : [before, after];
    if (arrays && target.getProperty("push") && !source.getProperty("push")) return ["differs in being readonly"];
    if (isReference(before) && isReference(after) && (arrays || before.target === after.target)) {
      const kept = checker.getTypeArguments(after);
      return checker.getTypeArguments(before).flatMap((type, i) => this.#types(type, kept[i]!, use));
    }

    // A program cannot write its own instance of a class with private fields, so it passes in one that it received.
    if (use === "input" && before.getProperties().some(isPrivate)) return this.#types(before, after, "output");

    const changes = publicProperties(before).flatMap((property) => {
      // A method that a path lacks is generated as `post?: never`, so to give it one is an addition.
      if (checker.getTypeOfSymbol(property).flags & ts.TypeFlags.Undefined) return [];
      const kept = publicProperties(after).find(({ name }) => name === property.name);
      if (!kept) return [`${property.name} is gone`];
      return within(property.name, this.#types(checker.getTypeOfSymbol(property), checker.getTypeOfSymbol(kept), use));
    });
    for (const { name, flags } of use === "input" ? publicProperties(after) : []) {
      if (!(flags & ts.SymbolFlags.Optional) && !before.getProperty(name)) changes.push(`${name} is new and required`);
    }
    const [values, keptValues] = [before.getStringIndexType(), after.getStringIndexType()];
    // An object without fields is generated as Record<string, never>, and its first field is an addition.
    if (values && !(values.flags & ts.TypeFlags.Never)) {
      changes.push(...within("[key]", keptValues ? this.#types(values, keptValues, use) : ["is gone"]));
    }
    for (const kind of [ts.SignatureKind.Call, ts.SignatureKind.Construct]) {
      for (const signature of checker.getSignaturesOfType(before, kind)) {
        const overloads = checker.getSignaturesOfType(after, kind).map((kept) => this.#calls(signature, kept, use));
        changes.push(...(fewest(overloads) ?? ["can no longer be called"]));
      }
    }
    return changes;
  }

  #calls(before: ts.Signature, after: ts.Signature, use: Use): string[] {
    const opposite = ({ input: "output", output: "input", name: "name" } as const)[use];
    const [was, is] = [this.#parameters(before), this.#parameters(after)];
    const changes = was.flatMap((type, i) =>
      within(`parameter ${i + 1}`, is[i] ? this.#types(type, is[i], opposite) : ["is gone"]),
    );
    const required = (type: ts.Type) => !this.#assignable(this.#checker.getUndefinedType(), type);
    if (use === "output" && is.slice(was.length).some(required)) changes.push("has a new required parameter");
    if (use === "output" && before.getReturnType().flags & ts.TypeFlags.Void) return changes;
    return [...changes, ...within("result", this.#types(before.getReturnType(), after.getReturnType(), use))];
  }

  /** The types of the parameters, with a rest tuple spread out. */
  #parameters(signature: ts.Signature): ts.Type[] {
    return signature.parameters.flatMap((parameter) => {
      const type = this.#checker.getTypeOfSymbol(parameter);
      const isRest = ts.isRestParameter(parameter.valueDeclaration as ts.ParameterDeclaration);
      return isRest && isReference(type) && this.#checker.isTupleType(type)
        ? this.#checker.getTypeArguments(type)
        : [type];
    });
  }
}

function within(name: string, changes: string[]): string[] {
  return [...new Set(changes)].map((change) => `${name} ${change}`);
}

function fewest(candidates: string[][]): string[] | undefined {
  return candidates.sort((a, b) => a.length - b.length)[0];
}

function members(type: ts.Type): ts.Type[] {
  return type.isUnion() ? type.types : [type];
}

function publicProperties(type: ts.Type): ts.Symbol[] {
  return type.getProperties().filter((property) => !isPrivate(property) && property.name !== "prototype");
}

function isPrivate(property: ts.Symbol): boolean {
  return property.name.startsWith("#");
}

function isObject(type: ts.Type): boolean {
  return (type.flags & (ts.TypeFlags.Object | ts.TypeFlags.Intersection)) !== 0;
}

function isReference(type: ts.Type): type is ts.TypeReference {
  if (!(type.flags & ts.TypeFlags.Object)) return false;
  return ((type as ts.ObjectType).objectFlags & ts.ObjectFlags.Reference) !== 0;
}

/** A type that depends on a type parameter can be compared only where the program fills that in. */
function isGeneric(type: ts.Type): boolean {
  return (type.flags & ts.TypeFlags.Instantiable) !== 0;
}
