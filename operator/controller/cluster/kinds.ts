/** Which kinds a trial may be. */
import { API_VERSION_PATTERN, groupOf, type ResourceKind } from '../../api/trial/resource/fields.ts';
import type { Cause } from '../../engine/state/attempt.ts';
import { pathOf, type Resource } from '../../kube/resource.ts';
import { ignoring, type Transport } from '../../kube/transport.ts';

const CONFIG_MAPS: Resource = { apiVersion: 'v1', plural: 'configmaps' };
const ASK_EVERY_MS = 4000;

interface Discovery {
  resources: { name: string; kind: string; namespaced: boolean }[];
}

export function unavailable(message: string): Cause {
  return { reason: 'ResourceUnavailable', message };
}

/**
 * Looks up kinds in the API server's discovery and in the list of allowed kinds. The chart keeps that list in a
 * ConfigMap, so that a change needs no restart. The operator's permissions cannot serve as the list: they also cover
 * the operator's own objects, and an administrator may have added more.
 */
export class Kinds {
  readonly #transport: Transport;
  readonly #listPath: string;
  readonly #answers = new Map<string, Promise<Resource | Cause>>();

  constructor(transport: Transport, operator: { namespace: string; name: string }) {
    this.#transport = transport;
    this.#listPath = pathOf(CONFIG_MAPS, operator.namespace, `${operator.name}-resources`);
  }

  /** Where the API serves a kind, or why a trial cannot be one. */
  find(kind: ResourceKind): Promise<Resource | Cause> {
    const key = `${kind.apiVersion}/${kind.kind}`;
    let answer = this.#answers.get(key);
    if (!answer) {
      const forget = (): boolean => this.#answers.delete(key);
      this.#answers.set(key, (answer = this.#ask(kind)));
      answer.then(() => setTimeout(forget, ASK_EVERY_MS).unref(), forget);
    }
    return answer;
  }

  async #ask({ apiVersion, kind }: ResourceKind): Promise<Resource | Cause> {
    const discovery = API_VERSION_PATTERN.test(apiVersion)
      ? await this.#transport.json<Discovery>({ path: `/apis/${apiVersion}` }).catch(ignoring(404))
      : undefined;
    const served = discovery?.resources.find((each) => each.kind === kind && !each.name.includes('/'));
    if (!served)
      return unavailable(
        `This cluster has no ${kind} of ${apiVersion}: install its controller, or correct the apiVersion and kind of trial.resource.`,
      );
    if (!served.namespaced)
      return unavailable(`A ${kind} belongs to no namespace, so it cannot be a trial: correct trial.resource.`);
    const entry = `${served.name}.${groupOf({ apiVersion, kind })}`;
    const list = await this.#transport
      .json<{ data?: Record<string, string> }>({ path: this.#listPath })
      .catch(ignoring(403, 404));
    return list?.data?.trialResources?.split(',').includes(entry)
      ? { apiVersion, plural: served.name }
      : unavailable(
          `Trials may not be of the kind ${kind} here: an administrator can add ${entry} to the chart value trialResources.`,
        );
  }
}
