ARG BASE=node:24-slim

FROM ${BASE} AS build
WORKDIR /app
COPY package.json package-lock.json .npmrc ./
RUN npm ci --ignore-scripts
COPY tsconfig.json tsconfig.build.json ./
COPY scripts/build.js scripts/notices.js scripts/
COPY operator operator
COPY client client
COPY dashboard dashboard
COPY cli cli
RUN node scripts/build.js \
  && find dist \( -name '*.d.ts' -o -name .tsbuildinfo \) -type f -exec rm {} +

FROM ${BASE} AS dependencies
WORKDIR /app
COPY package.json package-lock.json .npmrc ./
RUN npm ci --ignore-scripts --omit=dev --omit=optional \
  && find node_modules \( -name '*.map' -o -name '*.d.ts' \) -type f -exec rm {} +

FROM ${BASE}
WORKDIR /app
# With an arena for each thread, glibc would hold on to much of what is freed.
ENV NODE_ENV=production MALLOC_ARENA_MAX=1
COPY --from=dependencies /app/node_modules node_modules
COPY package.json LICENSE operator/search/math/sobol-directions.LICENSE ./
COPY --from=build /app/dist dist
# The image also holds the `parzen` command, for the steps of a pipeline. It needs no package that the operator lacks.
# Released clients and charts name files under /app/operator.
RUN ln -s dist/operator operator && ln -s /app/dist/cli/main.js /usr/local/bin/parzen
USER 65532:65532
EXPOSE 8080
# A small young generation keeps the resident size low, at little cost in time.
ENTRYPOINT ["node", "--max-semi-space-size=4", "--expose-gc", "operator/main.js"]
