// The bundler gives these files as text.
declare module "*.jasm" {
  const text: string;
  export default text;
}
declare module "*.jasml" {
  export { default } from "*.jasm";
}
declare module "*.jcod" {
  export { default } from "*.jasm";
}
declare module "*.j" {
  export { default } from "*.jasm";
}
