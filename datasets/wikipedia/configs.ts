import { type DatasetConfig, UsageError } from "shardline";

/** One language's dump of one day. The name gives both, as in "20200301.en". */
export interface WikipediaConfig extends DatasetConfig {
  /** The URL of the folder that holds "enwiki" and the other wikis. */
  readonly mirror?: string;
}

const DATES = ["20230601", "20230201", "20220620", "20201201", "20200301", "20190301"];

const LANGUAGES = `
  en aa ab ace ady af ak als am an ang ar arc arz as ast atj av ay az azb ba bar bcl be bg bh bi bjn
  bm bn bo bpy br bs bug bxr ca cdo ce ceb ch cho chr chy ckb co cr crh cs csb cu cv cy da de din
  diq dsb dty dv dz ee el eml eo es et eu ext fa ff fi fj fo fr frp frr fur fy ga gag gan gd gl glk
  gn gom gor got gu gv ha hak haw he hi hif ho hr hsb ht hu hy ia id ie ig ii ik ilo inh io is it iu
  ja jam jbo jv ka kaa kab kbd kbp kg ki kj kk kl km kn ko koi krc ks ksh ku kv kw ky la lad lb lbe
  lez lfn lg li lij lmo ln lo lrc lt ltg lv mai mdf mg mh mhr mi min mk ml mn mr mrj ms mt mus mwl
  my myv mzn na nah nap nds ne new ng nl nn no nov nrm nso nv ny oc olo om or os pa pag pam pap pcd
  pdc pfl pi pih pl pms pnb pnt ps pt qu rm rmy rn ro ru rue rw sa sah sat sc scn sco sd se sg sh si
  simple sk sl sm sn so sq sr srn ss st stq su sv sw szl ta tcy te tet tg th ti tk tl tn to tpi tr
  ts tt tum tw ty tyv udm ug uk ur uz ve vec vep vi vls vo wa war wo wuu xal xh xmf yi yo za zea zh
  zu
`.trim().split(/\s+/);

const WITHOUT_ARTICLES = ["20230601.aa", "20230601.na"];

/** The configs that TFDS lists, in its order. */
export const CONFIGS: WikipediaConfig[] = DATES.flatMap((date) =>
  LANGUAGES.map((language) => ({
    name: `${date}.${language}`,
    description: `The articles of the "${language}" Wikipedia in its dump of ${date}.`,
  }))
).filter(({ name }) => !WITHOUT_ARTICLES.includes(name));

/** Where a mirror keeps the dump of a config, which need not be a listed one. */
export function dumpFolder({ name }: WikipediaConfig): string {
  const [, date, language] = /^(\d{8})\.([a-z][a-z\d_-]*)$/.exec(name) ?? [];
  if (language) return `${language.replaceAll("-", "_")}wiki/${date}`;
  throw new UsageError(
    `Cannot tell which dump the config "${name}" means. ` +
      `Name it by date and language, as in "20200301.en"`,
  );
}
